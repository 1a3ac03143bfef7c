"""Non-hyperbolic moveout: its laws, its correction and its velocity analysis."""
