"""From a description of the work to its result: spec, plan, solve, run."""
