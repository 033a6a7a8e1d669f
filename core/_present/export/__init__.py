"""Results, series and fits as files for other programs."""
