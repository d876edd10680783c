"""Stage 2, for files that store their own structure."""
