"""Stage 1: a path or a pipe becomes bytes that can be read more than once."""
