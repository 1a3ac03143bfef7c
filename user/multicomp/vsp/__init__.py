"""Vertical seismic profiles: up- and downgoing waves, deconvolution and the corridor stack."""
