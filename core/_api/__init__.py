"""The public functions, and the public classes with their methods."""
