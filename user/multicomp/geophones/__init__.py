"""Miswired, dead and turned geophones: the evidence, the findings and their mending."""
