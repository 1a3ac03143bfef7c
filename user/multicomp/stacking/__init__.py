"""Sorting into gathers, statics and stacking."""
