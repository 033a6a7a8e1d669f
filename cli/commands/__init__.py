"""A file a command. Each imports the numerical code only when it runs, to keep `--help` quick."""
