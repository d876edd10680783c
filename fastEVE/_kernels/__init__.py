"""Values in, lag sums out: Numba and FFT kernels that know no statistics and no files."""
