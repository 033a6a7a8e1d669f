"""Built-in preconditioners."""
