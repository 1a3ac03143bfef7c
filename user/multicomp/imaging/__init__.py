"""Images of what lies beside a 2-D line."""
