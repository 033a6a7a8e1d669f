"""Built-in forward models."""
