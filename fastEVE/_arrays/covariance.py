"""`cov` and `corr`: the noise that sequences have in common."""

from __future__ import annotations

from typing import Unpack, overload

import numpy as np

from .._checks import whole_number
from .._estimators.estimates import variances_of_values
from .._estimators.estimator import Estimator
from .._estimators.methods import parse_estimator
from .._estimators.options import MOST_FIT_LAGS
from .._sums.batch import all_values
from .._sums.cross_products import weighted_products
from .._sums.sequences import Sequences
from .._typing import Array, Axis, Data, Floats, Integer, Ints, Result, SeveralSequences
from .batch import refuse_lazy, require_length
from .input_options import InputArguments, InputOptions
from .nan_policy import NanPolicy
from .output_shape import OutputShape

_CELLS_AT_ONCE = 2**20
_MOST_SEQUENCES = 30_000  # Their matrix takes 7 GB.


def _gappy_row(
    rows: Sequences, row: int, scales: Floats, others: Ints, line: Estimator, threads: int
) -> Floats:
    """Return one sequence's covariances with others, each where both have values.

    That is a quarter of var(x + z) - var(x - z), once both are brought to one size.
    """

    def scaled(which: Ints) -> Floats:
        values = all_values(rows[which])
        values -= np.take_along_axis(values, np.isfinite(values).argmax(axis=1, keepdims=True), 1)
        return values / scales[which, None]

    x = scaled(np.array([row]))
    found = []
    for some_others in np.array_split(others, -(-len(others) * x.size // _CELLS_AT_ONCE)):
        if len(some_others):
            z = scaled(some_others)
            plus, minus = (
                variances_of_values(line, Sequences.from_array(mix), threads)[0][0]
                for mix in (x + z, x - z)
            )
            found.append((plus - minus) / 4)
    covariances: Floats = np.concatenate(found) * scales[row] * scales[others]
    return covariances


def _covariances(
    x: Data, K: Integer, axis: Axis, nan_policy: str, threads: Integer | None
) -> tuple[Floats, OutputShape]:
    line = parse_estimator(whole_number("K", K, 2, MOST_FIT_LAGS))
    options = InputOptions.parse(axis, nan_policy, "keep", None, threads)
    refuse_lazy(x, "cov or corr")
    batch = options.open(x, line)
    rows = batch.sequences
    if len(batch.output_shape.shape) > 1 or not len(rows):
        raise ValueError(
            "the input must be one or more sequences, side by side; these have shape "
            f"{batch.output_shape.shape}"
        )
    if len(rows) > _MOST_SEQUENCES:
        raise ValueError(
            f"{len(rows):,} sequences are past the limit of {_MOST_SEQUENCES:,}; if they run along "
            "another axis, name it, as in axis=0"
        )
    if (length := rows.lengths.min()) != rows.lengths.max():
        raise ValueError(
            f"the sequences must have one length, and have {length} to {rows.lengths.max()}"
        )
    require_length(length, (), line.limits.shortest, str(line.options))

    own, sums = variances_of_values(line, rows, options.threads)
    variance = own[0]
    policy = NanPolicy.of(line, nan_policy, batch.library_omits_nan)
    policy.apply(own, sums.n, sums.missing).warn()
    matrix = weighted_products(rows, line.weights(int(K)), options.threads) / (2 * length)
    valid = ~np.isnan(variance)
    matrix[~valid] = matrix[:, ~valid] = np.nan

    with np.errstate(all="ignore"):
        scales = np.where(sums.T[:, 0] > 0, np.sqrt(sums.T[:, 0] / sums.n), 1.0)
        for row in np.flatnonzero(valid & (sums.missing > 0)).tolist():
            others = np.flatnonzero(valid & ((sums.missing == 0) | (np.arange(len(rows)) >= row)))
            matrix[row, others] = matrix[others, row] = _gappy_row(
                rows, row, scales, others, line, options.threads
            )
    np.fill_diagonal(matrix, variance)
    return matrix, batch.output_shape


class _Options(InputArguments, total=False):
    K: Integer


@overload
def cov(x: SeveralSequences | Array, **options: Unpack[_Options]) -> Floats: ...
@overload
def cov(x: Data, **options: Unpack[_Options]) -> Result: ...
def cov(
    x: Data,
    *,
    K: Integer = 10,
    axis: Axis = -1,
    nan_policy: str = "propagate",
    threads: Integer | None = None,
) -> Result:
    """Estimate the covariance of the noise of sequences whose means jump.

    A sequence with a missing value has NaN in its row and column. Under nan_policy="omit", each
    pair uses the places where both have values.

    Parameters
    ----------
    x : array_like or DataFrame
        p sequences of one length.
    K : int
        The number of lags.
    axis, nan_policy, threads : optional
        As in `fit`.

    Returns
    -------
    array or DataFrame
        The (p, p) matrix, whose diagonal is `var`. Being unbiased, it need not be positive
        definite.

    Notes
    -----
    This applies the weights d_k of `var` to products of two sequences' differences::

        sum_k d_k sum_i (x_i - x_(i+k)) (z_i - z_(i+k)) / 2n

    It is unbiased if no sequence jumps within K values of another jump, its own or another's,
    other than at the same place.

    References
    ----------
    N. Hao, Y. S. Niu and H. Xiao (2023), "Equivariant Variance Estimation for Multiple
    Change-point Model", Electronic Journal of Statistics 17(2), arXiv:2108.09431.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> a, b = np.random.default_rng(1).normal(size=(2, 40_000))
    >>> mean = np.repeat([0, 5, -3, 2], 10_000)
    >>> fe.cov([mean + a, mean - a + b]).round(1)
    array([[ 1., -1.],
           [-1.,  2.]])
    """
    matrix, output_shape = _covariances(x, K, axis, nan_policy, threads)
    return output_shape.square(matrix)


@overload
def corr(x: SeveralSequences | Array, **options: Unpack[_Options]) -> Floats: ...
@overload
def corr(x: Data, **options: Unpack[_Options]) -> Result: ...
def corr(
    x: Data,
    *,
    K: Integer = 10,
    axis: Axis = -1,
    nan_policy: str = "propagate",
    threads: Integer | None = None,
) -> Result:
    """Estimate the correlation of the noise of sequences whose means jump.

    Parameters
    ----------
    x : array_like or DataFrame
        p sequences of one length.
    K : int
        The number of lags.
    axis, nan_policy, threads : optional
        As in `fit`.

    Returns
    -------
    array or DataFrame
        The (p, p) matrix. A sequence whose variance is not above 0 gives NaN.

    Notes
    -----
    This is C_ij / sqrt(C_ii C_jj), where C is `cov`, which extends the estimator of Hao, Niu and
    Xiao. Nothing is clipped, so on short sequences an entry may lie beyond 1, which shows how rough
    it is.

    References
    ----------
    N. Hao, Y. S. Niu and H. Xiao (2023), "Equivariant Variance Estimation for Multiple
    Change-point Model", Electronic Journal of Statistics 17(2), arXiv:2108.09431.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
    >>> fe.corr([x, np.repeat([4, 1], 5000) - x]).round(1)
    array([[ 1., -1.],
           [-1.,  1.]])
    """
    matrix, output_shape = _covariances(x, K, axis, nan_policy, threads)
    variance = matrix.diagonal()
    sigma = np.sqrt(np.where(variance > 0, variance, np.nan))
    matrix = matrix / np.outer(sigma, sigma)
    np.fill_diagonal(matrix, sigma / sigma)
    return output_shape.square(matrix)
