"""Files of other formats, in and out."""
