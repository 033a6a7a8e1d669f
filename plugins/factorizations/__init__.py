"""Built-in factorizations."""
