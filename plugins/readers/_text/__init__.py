"""Text tables, as the readers of every family parse them."""
