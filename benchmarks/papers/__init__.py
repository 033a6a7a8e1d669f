"""The papers' tables, with their figures beside ours. See docs/papers.md."""
