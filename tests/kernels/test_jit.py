import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastEVE as fe
from tests import reference


@numba.njit(fastmath=True)
def rows_of(x, K):
    return [fe.jit.var(row, K) for row in x], fe.jit.lag_sums(x[0], K)


def test_from_a_users_function_even_with_fastmath(rng):
    x = (100 * rng.normal(size=(3000, 3))).astype("f4").T
    x[2, 1500] = np.inf
    variances, T = rows_of(x, 7)
    assert_allclose(variances[:2], [reference.var(row, 7) for row in x[:2]], rtol=1e-12)
    assert np.isnan(variances[2])
    assert_allclose(T, reference.lag_sums(x[0], 7), rtol=1e-12)


def test_bad_arguments(rng):
    x = rng.normal(size=(38, 3)).astype("f4").T[:, ::2]
    with pytest.raises(ValueError, match="2K values"):
        fe.jit.var(x[0], 10)
    with pytest.raises(ValueError, match="more than K"):
        fe.jit.lag_sums(x[0], 19)
    with pytest.raises(numba.TypingError, match="real numbers"):
        fe.jit.lag_sums(np.zeros(30, complex), 2)
    with pytest.raises(numba.TypingError, match="K must be an integer"):
        fe.jit.lag_sums(x[0], 2.5)
