"""Seeded test signals: the paper's scenarios, and random step signals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ._arrays.array_likes import readable
from ._checks import choice, real_number, whole_number
from ._typing import Flag, Floats, Integer, Real

__all__ = ["SCENARIOS", "alternating", "mean", "noise", "resampled_noise", "scenario", "steps"]
Seed = int | Sequence[int] | np.random.Generator | np.random.SeedSequence | None

_MEANS, _NOISES = ("S1", "S2", "S3"), ("G", "T", "E")
SCENARIOS = tuple(f"{means}-{noises}" for means in _MEANS for noises in _NOISES)


def alternating(n: Integer, length: Integer, jump: Real = 2) -> Floats:
    """Return a mean that alternates between jump / 2 and -jump / 2.

    Parameters
    ----------
    n : int
        The number of values.
    length : int
        The length of each segment.
    jump : float, default 2
        The size of each jump.

    Returns
    -------
    array

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> fe.simulate.alternating(6, 2)
    array([ 1.,  1., -1., -1.,  1.,  1.])
    """
    odd = np.arange(whole_number("n", n, 1)) // whole_number("length", length, 1) % 2
    return real_number("jump", jump, 0) * (0.5 - odd)


def mean(name: str, n: Integer = 1000) -> Floats:
    """Return the mean of one of the paper's scenarios.

    Parameters
    ----------
    name : str
        "S1" (flat), "S2" (seven short segments) or "S3" (a jump every 10).
    n : int, default 1000
        The paper has 1000. Another n repeats the pattern or cuts it.

    Returns
    -------
    array

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> fe.simulate.mean("S3")[8:12]
    array([ 1.,  1., -1., -1.])
    """
    theta = alternating(1000, 10) if choice("name", name, _MEANS) == "S3" else np.zeros(1000)
    if name == "S2":
        theta.reshape(10, 100)[1:7, :10] = 1
        theta[800:820] = -3
    return np.resize(theta, whole_number("n", n, 1))


def noise(kind: str, size: Integer | tuple[Integer, ...], *, seed: Seed = None) -> Floats:
    """Draw noise of mean 0 and variance 1.

    Parameters
    ----------
    kind : str
        "G" (Gaussian), "T" (t on 6 degrees of freedom) or "E" (exponential), of kurtosis 3, 6 and
        9.
    size : int or tuple of int
        The shape of the result, with sequences on its last axis.
    seed : optional
        Whatever `numpy.random.default_rng` takes.

    Returns
    -------
    array

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> fe.simulate.noise("T", (2, 100), seed=1).shape
    (2, 100)
    """
    rng = np.random.default_rng(seed)
    if choice("kind", kind, _NOISES) == "G":
        return rng.standard_normal(size)
    return (
        rng.standard_t(6, size) * (2 / 3) ** 0.5 if kind == "T" else rng.exponential(size=size) - 1
    )


def resampled_noise(
    values: ArrayLike,
    size: Integer | tuple[Integer, ...],
    *,
    replace: Flag = False,
    seed: Seed = None,
) -> Floats:
    """Standardise real values, and draw each sequence from them.

    Parameters
    ----------
    values : array_like
        The values to draw from. Missing ones are left out.
    size : int or tuple of int
        The shape of the result, with sequences on its last axis.
    replace : bool, default False
        Whether a sequence may have a value twice.
    seed : optional
        Whatever `numpy.random.default_rng` takes.

    Returns
    -------
    array

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> np.sort(fe.simulate.resampled_noise([4, 5, 6], 3))
    array([-1.,  0.,  1.])
    """
    pool = readable(values).astype(np.float64).ravel()
    pool = pool[np.isfinite(pool)]
    out = np.empty(size)
    if len(pool) < 2 or np.ptp(pool) == 0:
        raise ValueError("values must have at least two different numbers")
    if not replace and out.shape[-1] > len(pool):
        raise ValueError(f"cannot draw {out.shape[-1]} of {len(pool)} values without replace=True")
    pool = (pool - pool.mean()) / pool.std(ddof=1)
    rng = np.random.default_rng(seed)
    for index in np.ndindex(out.shape[:-1]):
        out[index] = rng.choice(pool, out.shape[-1], replace=bool(replace))
    return out


def scenario(
    name: str, n: Integer = 1000, *, replicates: Integer | None = None, seed: Seed = None
) -> Floats:
    """Draw one of the paper's nine scenarios.

    Parameters
    ----------
    name : str
        One of `SCENARIOS`, such as "S2-G": a `mean` and a kind of `noise`.
    n : int
        The number of values.
    replicates : int, optional
        Give so many sequences, as rows.
    seed : optional
        Whatever `numpy.random.default_rng` takes.

    Returns
    -------
    array

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> fe.simulate.scenario("S2-T", replicates=500, seed=1).shape
    (500, 1000)
    """
    means, noises = choice("name", name, SCENARIOS).split("-")
    rows = () if replicates is None else (whole_number("replicates", replicates, 1),)
    return mean(means, n) + noise(noises, (*rows, n), seed=seed)


def steps(
    n: Integer,
    segments: Integer = 10,
    *,
    min_length: Integer = 10,
    jump: Real = 2,
    seed: Seed = None,
) -> Floats:
    """Return a random step mean with Gaussian levels.

    Parameters
    ----------
    n : int
        The number of values.
    segments, min_length : int, default 10
        The number of segments, and the least length of one.
    jump : float, default 2
        The root mean square of the jumps.
    seed : optional
        Whatever `numpy.random.default_rng` takes.

    Returns
    -------
    array

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> len(np.unique(fe.simulate.steps(100, 4, seed=1)))
    4
    """
    n = whole_number("n", n, 1)
    segments = whole_number("segments", segments, 1)
    slack = n - segments * whole_number("min_length", min_length, 1)
    if slack < 0:
        raise ValueError(f"{segments} segments of at least {min_length} do not fit in {n} values")
    rng = np.random.default_rng(seed)
    cuts = np.sort(rng.integers(0, slack + 1, segments - 1))
    levels = rng.normal(0, real_number("jump", jump, 0) / 2**0.5, segments)
    return np.repeat(levels, min_length + np.diff(cuts, prepend=0, append=slack))
