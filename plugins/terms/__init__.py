"""Built-in terms: the flaws of an instrument that are fitted with the distribution."""
