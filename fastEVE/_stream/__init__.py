"""Estimates from values that arrive in chunks, and their checkpoints."""
