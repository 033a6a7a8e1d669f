"""What every layer uses: errors, types, units, options, JSON and threads."""
