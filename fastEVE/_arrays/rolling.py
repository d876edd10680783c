"""`rolling_var` and `rolling_std`."""

from __future__ import annotations

import sys
from typing import Unpack, overload

import numpy as np

from .._estimators.methods import parse_estimator
from .._estimators.options import Lags, Memory, drops
from .._estimators.rolling import RollingEstimator
from .._indexing import window_counts
from .._sums.rolling_sums import window_pieces
from .._sums.schedule import SPAN, share
from .._typing import Array, Axis, Data, Flag, Floats, Integer, OneSequence, Result
from .batch import Batch, as_batch, one_axis
from .input_options import EstimateArguments, thread_count
from .nan_policy import NanPolicy, sigma_of


def _slide(batch: Batch, windows: RollingEstimator, policy: NanPolicy, threads: int) -> Floats:
    """Return the variances as [K given, window], the sequences' windows end to end."""
    pieces = window_pieces(batch.sequences, windows.window, windows.step)
    stops = np.cumsum(window_counts(pieces.lengths, windows.window, windows.step))
    out = np.empty((len(windows.estimator.options.Ks), stops.max(initial=0)))

    def work(part: slice) -> None:
        variance, n, missing = windows.of_each(pieces[part], threads)
        policy.apply(variance, n, missing)
        out[:, stops[part][-1] - len(n) : stops[part][-1]] = variance

    share(work, pieces.lengths, threads if windows.slides else 1, cost=16, most=SPAN // 4)
    policy.warn("window")
    return out


def _arrange(
    batch: Batch, windows: RollingEstimator, axis: Integer | str, results: Floats
) -> Result:
    """Give results the form of the input, with windows in place of positions."""
    output_shape = batch.output_shape
    listed = windows.estimator.options.listed
    counts = window_counts(batch.sequences.lengths, windows.window, windows.step)
    flat = results.T if listed else results[0]
    if batch.length is None:
        return np.split(flat, np.cumsum(counts))[:-1]
    count = int(window_counts(batch.length, windows.window, windows.step))
    shaped = flat.reshape(*output_shape.shape, count, *flat.shape[1:])
    if output_shape.library:
        ends = (
            None if batch.positions is None else batch.positions[windows.window - 1 :: windows.step]
        )
        if output_shape.library == "polars":
            return output_shape.arrange(shaped.T, ends)
        frame = sys.modules["pandas"].DataFrame(shaped.T, ends, output_shape.columns)
        return frame.T if axis in (1, "columns") else frame
    return np.moveaxis(shaped, len(output_shape.shape), int(axis) % (len(output_shape.shape) + 1))


def _rolling(
    x: Data,
    windows: RollingEstimator,
    axis: Axis,
    nan_policy: str,
    threads: Integer | None,
    *,
    root: bool,
) -> Result:
    estimator = windows.estimator
    batch = as_batch(x, axis)
    windows.check_size()
    if batch.output_shape.library and estimator.options.listed:
        raise ValueError("the rolling estimates of a DataFrame take one K, not a list")
    policy = NanPolicy.of(estimator, nan_policy, batch.library_omits_nan)
    batch.require(windows.window, f"window={windows.window}")
    variance = _slide(batch, windows, policy, thread_count(threads))
    return _arrange(batch, windows, one_axis(axis), sigma_of(variance) if root else variance)


class _Options(EstimateArguments, total=False):
    K: Lags
    step: Integer


@overload
def rolling_var(x: OneSequence | Array, window: Integer, **options: Unpack[_Options]) -> Floats: ...
@overload
def rolling_var(x: Data, window: Integer, **options: Unpack[_Options]) -> Result: ...
def rolling_var(
    x: Data,
    window: Integer,
    *,
    K: Lags = None,
    step: Integer = 1,
    axis: Axis = -1,
    method: str = "eve",
    nan_policy: str = "propagate",
    outliers: str = "keep",
    threads: Integer | None = None,
    max_K: Integer = 20,
    memory: Memory = 0,
    trend: Flag = False,
) -> Result:
    """Return `var` of each full window. By default, the cost does not grow with the window.

    Parameters
    ----------
    x : array_like
        One sequence or many, as in `fit`. The values must be in the order in which they were
        measured; the rows of a group in Spark, Dask or SQL are not.
    window : int
        The number of values in a window.
    step : int, default 1
        The number of values from one window's start to the next one's.
    K, axis, method, nan_policy, outliers, threads, max_K, memory, trend : optional
        As in `fit`.

    Returns
    -------
    array, list or DataFrame
        Window i is `x[i * step : i * step + window]`, and the windows take the place of `axis`. A
        pandas DataFrame is indexed by each window's last row.

    See Also
    --------
    fastEVE.fit : The estimator, and its options.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> x = np.random.default_rng(1).normal(size=6000) * np.repeat([1, 3], 3000)
    >>> fe.rolling_var(x, 3000, step=3000).round()
    array([1., 9.])
    """
    estimator = parse_estimator(K, method, max_K, memory, trend)
    windows = RollingEstimator.parse(estimator, window, step, drops(outliers))
    return _rolling(x, windows, axis, nan_policy, threads, root=False)


@overload
def rolling_std(x: OneSequence | Array, window: Integer, **options: Unpack[_Options]) -> Floats: ...
@overload
def rolling_std(x: Data, window: Integer, **options: Unpack[_Options]) -> Result: ...
def rolling_std(
    x: Data,
    window: Integer,
    *,
    K: Lags = None,
    step: Integer = 1,
    axis: Axis = -1,
    method: str = "eve",
    nan_policy: str = "propagate",
    outliers: str = "keep",
    threads: Integer | None = None,
    max_K: Integer = 20,
    memory: Memory = 0,
    trend: Flag = False,
) -> Result:
    """Return `std` of each full window. By default, the cost does not grow with the window.

    Parameters
    ----------
    x : array_like
        One sequence or many, as in `fit`. The values must be in the order in which they were
        measured; the rows of a group in Spark, Dask or SQL are not.
    window : int
        The number of values in a window.
    step : int, default 1
        The number of values from one window's start to the next one's.
    K, axis, method, nan_policy, outliers, threads, max_K, memory, trend : optional
        As in `fit`.

    Returns
    -------
    array, list or DataFrame
        Window i is `x[i * step : i * step + window]`, and the windows take the place of `axis`. A
        pandas DataFrame is indexed by each window's last row.

    See Also
    --------
    fastEVE.fit : The estimator, and its options.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> x = np.random.default_rng(1).normal(size=6000) * np.repeat([1, 3], 3000)
    >>> fe.rolling_std(x, 3000, step=3000).round()
    array([1., 3.])
    """
    estimator = parse_estimator(K, method, max_K, memory, trend)
    windows = RollingEstimator.parse(estimator, window, step, drops(outliers))
    return _rolling(x, windows, axis, nan_policy, threads, root=True)
