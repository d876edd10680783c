"""method="auto" on noise that differs between states. The truth is the noise's root mean square."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import fastEVE as fe

from ..report import markdown
from .any_mean import error
from .signals import two_states

MeanAndNoise = tuple[Any, np.ndarray]


def _counts(low: float, high: float, dwell: float, rows: int, rng: Any) -> MeanAndNoise:
    mean = low + two_states(high - low, dwell, rows, 5000, rng)
    return mean, rng.poisson(mean) - mean


def _noisy_state(times: float, rows: int, rng: Any) -> MeanAndNoise:
    state = two_states(1, 100, rows, 5000, rng)
    return 10 * times * state, rng.normal(size=state.shape) * (1 + (times - 1) * state)


def _bursts(rows: int, rng: Any) -> MeanAndNoise:
    is_noisy = (rng.random((rows, 100)) < 0.1).repeat(50, axis=1)
    return 0, rng.normal(size=is_noisy.shape) * np.where(is_noisy, 5, 1)


def _spikes(rows: int, rng: Any) -> MeanAndNoise:
    return 30 * (rng.random((rows, 5000)) < 0.01), rng.normal(size=(rows, 5000))


def _photobleaching(rows: int, rng: Any) -> MeanAndNoise:
    molecules = np.repeat([3, 2, 1, 0], [50, 50, 50, 350])
    return 300 * molecules, rng.normal(size=(rows, 500)) * np.sqrt(25 + 400 * molecules)


SIGNALS: dict[str, Callable[[int, Any], MeanAndNoise]] = {
    "Poisson 2 and 100, dwell 100": partial(_counts, 2, 100, 100),
    "Poisson 2 and 100, dwell 30": partial(_counts, 2, 100, 30),
    "Poisson 10 and 1,000, dwell 300": partial(_counts, 10, 1000, 300),
    "one state 5 times as noisy": partial(_noisy_state, 5),
    "one state 10 times as noisy": partial(_noisy_state, 10),
    "bursts 5 times as noisy": _bursts,
    "1% spikes of 30": _spikes,
    "photobleaching": _photobleaching,
}


def draw(name: str, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Return sequences, and the true sigma of each."""
    mean, noise = SIGNALS[name](rows, np.random.default_rng([[*SIGNALS].index(name), 1500]))
    return mean + noise, np.sqrt(np.mean(noise**2, axis=1))


def uneven(replicates: int) -> str:
    rows = []
    for name in SIGNALS:
        x, truth = draw(name, replicates // 10)
        fit = fe.fit(x, method="auto")
        errors = (error(sigma / truth) for sigma in (fit.sigma, fe.std(x, method="robust")))
        shares = np.mean(["uneven" in model for model in fit.model]), fit.note.astype(bool).mean()
        rows.append([name, *(f"{e:.1f}" for e in errors), *(f"{s:.0%}" for s in shares)])
    return markdown(["Signal", 'Error of "auto"', 'Of "robust"', "Called uneven", "Noted"], rows)
