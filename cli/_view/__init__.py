"""The page of `unspin view`. It uses the public Python interface alone."""
