"""Lag sums in, estimates out: weights, the choice of K, and inference."""
