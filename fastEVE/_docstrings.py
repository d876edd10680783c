"""The text that several public docstrings share. A line of `$names` there stands for these."""

import inspect
import re
from typing import TypeVar

Documented = TypeVar("Documented")

_ENTRIES = """
x : array_like
    One sequence; an N-d array; a list of sequences of any lengths; or a pandas or Polars
    DataFrame, whose numeric columns are the sequences.
K : int, list of int, "auto" or "tuned", optional
    The number of lags, at least 2. The estimate is unbiased if no segment is shorter. A list
    gives an estimate for each, on a new last axis. "auto" chooses from the data, and so does
    "tuned", the rule of the paper. Unset, it is `memory + 10`, or 40 under memory="auto".
    Under method="auto" it is the last lag, 40 if unset. Methods without lags ignore it.
axis : int, default -1
    Along which the sequences of an N-d array run. For a DataFrame, 1 takes its rows.
method : str, default "eve"
    "eve"; "auto", for correlated noise, large jumps, spikes, drift and seasons; "robust", for
    dense steps; "ms", whose sums do not wrap; "gls", whose weights suit large jumps; or, for
    comparison and with no K, "rice", "dk" or "mad". "robust" and "auto" take no `memory` or
    `trend`, and only an integer K. A stream takes "dk" and "mad" only with a window.
nan_policy : str, default "propagate"
    "propagate", "omit" (close the gap) or "raise". Infinities, masks and nulls are missing.
outliers : str, default "keep"
    "keep", or "drop" to leave out lone spikes.
offsets : array_like of int, optional
    For a flat `x`, the m + 1 boundaries of m sequences, from 0 to len(x).
threads : int, optional
    By default, as many as the process may use. The result does not depend on it.
max_K : int, default 20
    The most lags that K="auto" and K="tuned" look at. Beside an integer K it has no effect,
    but with `memory`, `trend` or method="auto" it is then refused.
memory : int or "auto"
    The last lag at which the noise is correlated, or "auto" to find the correlation.
trend : bool, default False
    Whether the mean may drift smoothly between its jumps.
window : int
    The number of values in a window.
step : int, default 1
    The number of values from one window's start to the next one's.
keys : array_like, or one key, optional
    Whose results to give, in this order. By default, those of all `keys`.
level : float, default 0.95
    The confidence level.
ax : matplotlib.axes.Axes, optional
    Where to draw. By default, on a new figure.
errors : str, default "raise"
    "raise" makes a bad file a ValueError that names the cause. "warn" makes it a warning, and
    returns the other files' rows.
na : str or list of str, optional
    Further marks of a missing value, such as "-999".
sep : str, optional
    The separator, where the file leaves it open: "tab", "comma", "semicolon", "space", | or :.
decimal : str, optional
    The decimal mark, "." or ",", where the file leaves it open.
encoding : str, optional
    The code page of text that is not Unicode, such as "cp1251".
skip : int, default 0
    The number of lines to skip above the table.
header : bool, optional
    Whether the first line names the columns. By default, that is worked out.
sheet : str, optional
    A workbook's sheet. By default, the first that has cells.
scheduler : str, optional
    The address of a Dask cluster, over which to spread the files.
theta : array_like
    The mean of each value.
sigma : float, default 1
    The noise's standard deviation.
kappa4 : float, default 3
    The noise's kurtosis.
w : float or array_like
    The sum of squared jumps, over n sigma^2. An array gives an array.
L : int
    The length of the shortest segment.
c : array_like
    The weights of Y_1, Y_2, and so on.
circular : bool, default True
    Whether the last values pair with the first, as in the paper's T_k, or not, as in its S_k.
seed : optional
    Whatever `numpy.random.default_rng` takes.
"""
_SHARED = {entry.split()[0]: entry for entry in re.split(r"\n(?=\S)", _ENTRIES.strip())} | {
    "lags": "K : int\n    The number of lags.",
    "arrays": "$x $K $axis $method $nan_policy $outliers $offsets $threads $max_K $memory $trend",
    "files": "$na $sep $decimal $encoding $skip $header $sheet $threads $scheduler",
    "formula": """With indices taken round a circle, let Y_k = sum_i (x_i - x_(i+k))^2 / 2n. If no
segment is shorter than K, then E Y_k = sigma^2 + k W / 2n for k <= K, where W is the sum of
squared jumps. The estimate is the intercept of the least-squares line through Y_1..Y_K [1]_::

    sum_k d_k Y_k,    d_k = 2 (2K + 1 - 3k) / (K (K - 1))

docs/method.md has the equations of the other options.""",
    "paper": """References
----------
.. [1] N. Hao, Y. S. Niu and H. Xiao (2023), "Equivariant Variance Estimation for Multiple
   Change-point Model", Electronic Journal of Statistics 17(2), arXiv:2108.09431.""",
    "example": "Examples\n--------\n>>> import numpy as np, fastEVE as fe",
    "steps": """$example
>>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)""",
}


def _expanded(text: str) -> str:
    def entries(line: re.Match[str]) -> str:
        return "\n".join(_expanded(_SHARED[name[1:]]) for name in line[0].split())

    return re.sub(r"(?m)^\$.*", entries, text)


def documented(target: Documented) -> Documented:
    """Fill in the shared text of a docstring, unless Python was told to drop them."""
    if target.__doc__:
        target.__doc__ = _expanded(inspect.cleandoc(target.__doc__))
    return target
