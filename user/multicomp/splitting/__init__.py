"""Shear-wave splitting: measuring it, separating the two waves, and stripping layers."""
