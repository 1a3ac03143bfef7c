"""Tables that people type or save, and the units that they state."""
