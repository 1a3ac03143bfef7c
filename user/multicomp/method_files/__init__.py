"""The files and tables of particular methods. Only their mains import these."""
