"""Other ways to the same estimate, each as fast as we can make it."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pandas as pd
import polars as pl
import scipy.fft

import fastEVE as fe

COLUMNS = ["Chr", "Position", "S.Log R Ratio"]
PLAIN = "a plain Numba loop with fast-math"


def _estimate(T: Any, n: int) -> Any:
    return fe.coefficients(len(T)) @ np.asarray(T) / (2 * n)


def rolled(x: np.ndarray, K: int = 10) -> float:
    return _estimate([((x - np.roll(x, -k)) ** 2).sum() for k in range(1, K + 1)], len(x))


def dots(x: np.ndarray, K: int = 10) -> Any:
    """BLAS for each lag, of one sequence or each row. It does not centre, as a safe one must."""
    products = [
        np.vecdot(x[..., k:], x[..., :-k]) + np.vecdot(x[..., :k], x[..., -k:])
        for k in range(1, K + 1)
    ]
    return _estimate(2 * (np.vecdot(x, x) - np.array(products)), x.shape[-1])


@numba.njit(fastmath={"reassoc", "contract"})
def _squared_distance(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += (a[i] - b[i]) ** 2
    return total


def looped(x: np.ndarray, K: int = 10) -> float:
    T = [
        _squared_distance(x[k:], x[:-k]) + _squared_distance(x[:k], x[-k:]) for k in range(1, K + 1)
    ]
    return _estimate(T, len(x))


@numba.njit(fastmath=True)
def plain_rows(x: np.ndarray, offsets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The loop that a Numba user would write. Slices from 0 let LLVM vectorise it."""
    out = np.empty(len(offsets) - 1)
    for row in range(len(out)):
        values = x[offsets[row] : offsets[row + 1]]
        n, total = len(values), 0.0
        for k in range(1, len(weights) + 1):
            later, last, squares = values[k:], values[n - k :], 0.0
            for i in range(n - k):
                squares += (later[i] - values[i]) ** 2
            for i in range(k):
                squares += (values[i] - last[i]) ** 2
            total += weights[k - 1] * squares
        out[row] = total / (2 * n)
    return out


@numba.njit(fastmath=True)
def plain_columns(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The same down the columns, for as many at a time as stay in the cache."""
    n, out = len(x), np.zeros(x.shape[1])
    for first in range(0, len(out), 256):
        total = out[first : first + 256]
        for i in range(n):
            later = x[i, first : first + 256]
            for k in range(1, len(weights) + 1):
                earlier, weight = x[i - k, first : first + 256], weights[k - 1]
                for j in range(len(total)):
                    total[j] += weight * (np.float64(later[j]) - np.float64(earlier[j])) ** 2
    return out / (2 * n)


def jitted_jax(x: np.ndarray, K: int = 10) -> Callable[[], float] | None:
    """Return a call on data already in JAX's memory, if JAX is there and can be held to a core."""
    try:
        import jax

        cores = os.sched_getaffinity(0)
    except (ImportError, AttributeError):
        return None
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_platforms", "cpu")

    def weighted(v: Any) -> Any:  # One reduction for all lags is the fastest form that we found.
        return sum(
            d * (v[K:] - v[K - k : -k]) ** 2 for k, d in enumerate(fe.coefficients(K), 1)
        ).sum()

    sums = jax.jit(lambda v: weighted(v) + weighted(jax.numpy.concatenate([v[-K:], v[:K]])))
    os.sched_setaffinity(0, {min(cores)})  # Its threads start now, and keep this mask.
    try:
        held = jax.numpy.asarray(x)
        jax.block_until_ready(sums(held))
    finally:
        os.sched_setaffinity(0, cores)
    return lambda: float(sums(held)) / (2 * len(x))


def whole_fft(x: np.ndarray, K: int) -> np.ndarray:
    spectrum = scipy.fft.rfft(x)
    spectrum[0] = 0
    spectrum *= spectrum.conj()
    products = scipy.fft.irfft(spectrum, len(x), overwrite_x=True)
    return 2 * (products[0] - products[1 : K + 1])


def pandas_scan(path: Path) -> list[float]:
    """Return sigma for each chromosome of a one-sample PennCNV file, in the file's order."""
    frame = pd.read_csv(path, sep="\t", usecols=COLUMNS, dtype={"Chr": "category"})
    codes, positions, values = (
        frame["Chr"].cat.codes.to_numpy(),
        *(frame[name].to_numpy() for name in COLUMNS[1:]),
    )
    sigmas = []
    for code in pd.unique(codes):
        rows = np.flatnonzero(codes == code)
        x = values[rows[np.argsort(positions[rows], kind="stable")]]
        sigmas.append(dots(x[np.isfinite(x)]) ** 0.5)
    return sigmas


def polars_read(path: Path, columns: list[str] = COLUMNS, **options: Any) -> int:
    types = {"Chr": pl.String}
    return len(
        pl.read_csv(path, separator="\t", columns=columns, schema_overrides=types, **options)
    )
