"""method="auto" in an array, in a stream and in a Dask array."""

from collections.abc import Callable
from functools import partial

import dask.array as da
import numpy as np

import fastEVE as fe

from ..report import markdown
from .any_mean import error
from .large_jumps import through_filter
from .random_steps import covers
from .signals import autoregressive, filtered, random_levels, two_states


def _filtered(size: float, dwell: float, response: str, rows: int, n: int) -> np.ndarray:
    rng = np.random.default_rng([n, int(dwell)])
    return through_filter(partial(two_states, size, dwell), response, rows, n, rng)


def _shifts(phi: float, spikes: float, rows: int, n: int) -> np.ndarray:
    rng = np.random.default_rng([n, int(10 * phi)])
    mean = two_states(300, 900, rows, n, rng) + 60 * (rng.random((rows, n)) < spikes)
    return mean + filtered(autoregressive(phi), rows, n, rng)


def _dense(rows: int, n: int) -> np.ndarray:
    rng = np.random.default_rng(n)
    return random_levels(8, 10, rows, n, rng) + rng.normal(size=(rows, n))


SIGNALS: dict[str, Callable[[int, int], np.ndarray]] = {
    "two states 20, dwell 150; Bessel at 0.25": partial(_filtered, 20, 150, "Bessel, 0.25"),
    "two states 8, dwell 100; Bessel at 0.1": partial(_filtered, 8, 100, "Bessel, 0.1"),
    "shifts of 300, 0.1% spikes of 60; AR(1) of 0.8": partial(_shifts, 0.8, 0.001),
    "shifts of 300, 1% spikes of 60; AR(1) of 0.5": partial(_shifts, 0.5, 0.01),
    "levels 8, dwell 10; independent": _dense,
}


def containers(replicates: int) -> str:
    rows = []
    for name, draw in SIGNALS.items():
        x = draw(replicates // 20, 32_768)
        streamed = fe.Accumulator(shape=len(x), method="auto").update(x).fit()
        lazy = fe.std(da.from_array(x, chunks=(-1, 5000)), method="auto").compute()
        errors = [error(sigma) for sigma in (fe.std(x, method="auto"), streamed.sigma, lazy)]
        shares = (covers(streamed), streamed.note.astype(bool))
        rows.append(
            [name, *(f"{e:.1f}" for e in errors), *(f"{100 * s.mean():.0f}" for s in shares)]
        )
    return markdown(["Signal", "Array", "Stream", "Dask", "Stream covers", "Stream noted"], rows)
