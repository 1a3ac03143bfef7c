"""Synthetic records."""
