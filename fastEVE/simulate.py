"""Seeded test signals: the paper's scenarios, and random step signals.

`seed` is whatever `numpy.random.default_rng` takes. Noise has mean 0 and variance 1.

>>> from fastEVE import simulate
>>> simulate.scenario("S2-T", replicates=500, seed=1).shape
(500, 1000)
"""

from typing import Any

import numpy as np

from ._arrays.array_likes import readable
from ._checks import choice, real_number, whole_number
from ._typing import Floats

__all__ = ["SCENARIOS", "alternating", "mean", "noise", "resampled_noise", "scenario", "steps"]

_MEANS, _NOISES = ("S1", "S2", "S3"), ("G", "T", "E")
SCENARIOS = tuple(f"{means}-{noises}" for means in _MEANS for noises in _NOISES)


def alternating(n: int, length: int, jump: float = 2) -> Floats:
    """Return a mean that alternates between jump / 2 and -jump / 2 every `length` values."""
    odd = np.arange(whole_number("n", n, 1)) // whole_number("length", length, 1) % 2
    return real_number("jump", jump, 0) * (0.5 - odd)


def mean(name: str, n: int = 1000) -> Floats:
    """Return the mean of "S1" (flat), "S2" (seven short segments) or "S3" (a jump every 10).

    The paper has n = 1000; another n repeats the pattern or cuts it.
    """
    theta = alternating(1000, 10) if choice("name", name, _MEANS) == "S3" else np.zeros(1000)
    if name == "S2":
        theta.reshape(10, 100)[1:7, :10] = 1
        theta[800:820] = -3
    return np.resize(theta, whole_number("n", n, 1))


def noise(kind: str, size: int | tuple[int, ...], *, seed: Any = None) -> Floats:
    """Draw "G" (Gaussian), "T" (t, 6 degrees of freedom) or "E" (exponential) noise.

    Their kurtoses are 3, 6 and 9.
    """
    rng = np.random.default_rng(seed)
    if choice("kind", kind, _NOISES) == "G":
        return rng.standard_normal(size)
    return (
        rng.standard_t(6, size) * (2 / 3) ** 0.5 if kind == "T" else rng.exponential(size=size) - 1
    )


def resampled_noise(
    values: Any, size: int | tuple[int, ...], *, replace: bool = False, seed: Any = None
) -> Floats:
    """Standardise real values, leaving out missing ones, and draw each sequence from them."""
    pool = readable(values).astype(np.float64).ravel()
    pool, out = pool[np.isfinite(pool)], np.empty(size)
    if len(pool) < 2 or np.ptp(pool) == 0:
        raise ValueError("values must have at least two different numbers")
    if not replace and out.shape[-1] > len(pool):
        raise ValueError(f"cannot draw {out.shape[-1]} of {len(pool)} values without replace=True")
    pool, rng = (pool - pool.mean()) / pool.std(ddof=1), np.random.default_rng(seed)
    for index in np.ndindex(out.shape[:-1]):
        out[index] = rng.choice(pool, out.shape[-1], replace=replace)
    return out


def scenario(
    name: str, n: int = 1000, *, replicates: int | None = None, seed: Any = None
) -> Floats:
    """Draw one of `SCENARIOS`, such as "S2-G": one sequence, or a row for each replicate."""
    means, noises = choice("name", name, SCENARIOS).split("-")
    rows = () if replicates is None else (whole_number("replicates", replicates, 1),)
    return mean(means, n) + noise(noises, (*rows, n), seed=seed)


def steps(
    n: int, segments: int = 10, *, min_length: int = 10, jump: float = 2, seed: Any = None
) -> Floats:
    """Return a random step mean, with Gaussian levels whose jumps have root mean square `jump`."""
    n, segments = whole_number("n", n, 1), whole_number("segments", segments, 1)
    slack = n - segments * whole_number("min_length", min_length, 1)
    if slack < 0:
        raise ValueError(f"{segments} segments of at least {min_length} do not fit in {n} values")
    rng = np.random.default_rng(seed)
    cuts = np.sort(rng.integers(0, slack + 1, segments - 1))
    levels = rng.normal(0, real_number("jump", jump, 0) / 2**0.5, segments)
    return np.repeat(levels, min_length + np.diff(cuts, prepend=0, append=slack))
