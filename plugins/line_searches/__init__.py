"""Built-in line searches."""
