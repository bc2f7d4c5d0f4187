"""UFL forms and closures, one law a file."""
