"""Deconvolution that keeps the vector intact."""
