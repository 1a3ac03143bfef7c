"""The book and the manual as one site, made by Sphinx."""
