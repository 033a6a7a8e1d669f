"""Built-in weight rules."""
