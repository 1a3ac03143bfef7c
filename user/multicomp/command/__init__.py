"""The command line: parameters, typed text, errors as one line, and outputs that are whole."""
