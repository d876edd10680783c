"""The NumPy face: users' containers in, results in their form out, and the warnings."""
