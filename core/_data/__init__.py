"""Plain frozen values: measurement, problem, solution, pipeline and result."""
