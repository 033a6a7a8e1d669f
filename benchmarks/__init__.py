"""Speed, memory and accuracy, as ratios to peers in one run. See docs/benchmarks.md."""
