"""Anisotropic solids: stiffnesses, velocities, rays and reflection coefficients."""
