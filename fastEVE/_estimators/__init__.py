"""Lag sums in, estimates out. docs/method.md has the equations, whose symbols the code uses.

`Y` is always [sequence, lag], with Y_1 in column 0, and `n` has an entry for each sequence. No
step mixes sequences, so a sequence has the same bits alone as in any batch.
"""
