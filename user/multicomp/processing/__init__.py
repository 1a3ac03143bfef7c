"""The steps around the methods: rotation, conditioning, sorting, statics and stacking."""
