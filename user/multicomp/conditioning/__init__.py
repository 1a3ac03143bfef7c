"""Repairs, gains and mutes that keep the direction of each vector."""
