"""The kinds of plugin, and the registry that finds them."""
