"""The package that `unspin plugins new` writes."""
