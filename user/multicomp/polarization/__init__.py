"""Polarization: its instantaneous and windowed attributes, and the filters built on them."""
