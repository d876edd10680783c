"""Accumulators that drop spikes or clip differences, block by block."""

import numpy as np

import fastEVE as fe

from ..report import markdown
from .any_mean import error
from .random_steps import covers
from .signals import random_levels

# The shares of the values at which the mean has a spike of 300, and shifts by 300.
FAULTS = {
    "0.2% spikes": (0.002, 0),
    "1% spikes": (0.01, 0),
    "0.2% shifts": (0, 0.002),
    "1% shifts": (0, 0.01),
    "1% of both": (0.01, 0.01),
}
SIGNALS = ["flat", *FAULTS, "levels 8, dwell 10", "loud last fifth", "exponential"]
OPTIONS = {
    "Default": {},
    "Drop": {"outliers": "drop"},
    "Robust": {"method": "robust"},
    "Both": {"outliers": "drop", "method": "robust"},
}


def draw(signal: str, rows: int, n: int = 5000) -> np.ndarray:
    """Return signals whose noise has a mean variance of 1."""
    rng = np.random.default_rng(SIGNALS.index(signal))
    noise = rng.normal(size=(rows, n))
    if signal in FAULTS:
        spikes, shifts = (rng.random((rows, n)) < share for share in FAULTS[signal])
        return noise + 300 * (spikes + np.cumsum(shifts, axis=1) % 2)
    return {
        "flat": lambda: noise,
        "levels 8, dwell 10": lambda: noise + random_levels(8, 10, rows, n, rng),
        "loud last fifth": lambda: noise * np.where(np.arange(n) < 0.8 * n, 1, 5) / 5.8**0.5,
        "exponential": lambda: rng.exponential(size=(rows, n)),
    }[signal]()


def blocks(replicates: int) -> str:
    rows = []
    for signal in SIGNALS:
        x = draw(signal, replicates // 4)
        fits = [fe.Accumulator(shape=len(x), **own).update(x).fit() for own in OPTIONS.values()]
        errors = [error(fit.sigma) for fit in fits]
        cells = [f"{figure:,.{int(figure < 10)}f}" for figure in errors]
        rows.append([signal, *cells, f"{100 * covers(fits[-1]).mean():.0f}"])
    return markdown(["Signal", *OPTIONS, "Both cover"], rows)
