"""Batches, threads, chunks and clusters: the ways to obtain lag sums."""
