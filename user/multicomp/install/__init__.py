"""Ways into Madagascar. These run in its build, so they need the standard library alone."""
