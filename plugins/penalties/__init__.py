"""Built-in penalties of images."""
