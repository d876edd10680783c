"""Correlated noise, steps and drifts, each with a known sigma of 1."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pywt
import scipy.signal

from fastEVE import simulate


def _response(numerator: Any, denominator: Any = (1,)) -> np.ndarray:
    response = scipy.signal.lfilter(numerator, denominator, np.eye(1, 300)[0])
    return response / np.linalg.norm(response)


def autoregressive(phi: float) -> np.ndarray:
    return _response([1], [1, -phi])


# Impulse responses, and the memory that peers which need one are told.
FILTERS = {
    "independent": (_response([1]), 0),
    "MA(1), 0.5": (_response([1, 0.5]), 1),
    "MA(1), -0.5": (_response([1, -0.5]), 1),
    "mean of 4": (_response([1] * 4), 3),
    "AR(1), 0.2": (autoregressive(0.2), 3),
    "AR(1), 0.5": (autoregressive(0.5), 6),
    "AR(1), 0.8": (autoregressive(0.8), 15),
}
MORE_FILTERS = {
    "AR(2), 1.2 and -0.5": (_response([1], [1, -1.2, 0.5]), 10),
    "AR(1), 0.8, plus white": (_response([1, -0.5], [1, -0.8]), 15),
    "Bessel, 4 poles, at 0.1": (_response(*scipy.signal.bessel(4, 0.2)), 8),
    "Butterworth, 4 poles, at 0.1": (_response(*scipy.signal.butter(4, 0.2)), 15),
    "mean of 10": (_response([1] * 10), 9),
}


def filtered(response: np.ndarray, rows: int, n: int, rng: Any, kind: str = "G") -> np.ndarray:
    """Pass independent noise through a filter. The long-run sigma is the response's sum."""
    white = simulate.noise(kind, (rows, n + len(response) - 1), seed=rng)
    return scipy.signal.fftconvolve(white, response[None], "valid", axes=1)


def segment_lengths(n: int, segments: int, least: int, rng: Any) -> np.ndarray:
    slack = n - segments * least
    return least + np.diff(
        np.sort(rng.integers(0, slack + 1, segments - 1)), prepend=0, append=slack
    )


def steps(rows: int, n: int, segments: int, least: int, reach: float, rng: Any) -> np.ndarray:
    """Return random segments whose levels are uniform within `reach` of 0."""
    return np.array(
        [
            np.repeat(
                rng.uniform(-reach, reach, segments), segment_lengths(n, segments, least, rng)
            )
            for _ in range(rows)
        ]
    )


def drifts(n: int) -> dict[str, np.ndarray]:
    time = np.arange(n)
    return {
        "none": 0.0 * time,
        "ramp of 0.2 a step": 0.2 * time,
        "ramp of 2 a step": 2.0 * time,
        "decay from 200, over 300 steps": 200 * np.exp(-time / 300),
        "wave of period 100, amplitude 5": 5 * np.sin(2 * np.pi * time / 100),
        "wave of period 288, amplitude 20": 20 * np.sin(2 * np.pi * time / 288),
    }


_TIME = np.arange(2048)
Mean = Callable[[int, Any], np.ndarray]  # From a number of rows and a generator.


def _named(name: str) -> Mean:
    signal = pywt.data.demo_signal(name, len(_TIME))
    return lambda rows, rng: 7 * signal / signal.std()


def _wave(period: int, amplitude: float) -> Mean:
    """Return a wave of random phase, with one jump of 5."""
    angle, jump = 2 * np.pi * _TIME / period, 5 * (len(_TIME) // 2 <= _TIME)
    return lambda rows, rng: amplitude * np.sin(angle + rng.uniform(0, 2 * np.pi, (rows, 1))) + jump


def _walk(rows: int, rng: Any) -> np.ndarray:
    return rng.normal(size=(rows, len(_TIME))).cumsum(axis=1)


MEANS: dict[str, Mean] = {
    "flat": lambda rows, rng: 0.0 * _TIME,
    "Blocks": _named("Blocks"),
    "a jump of 2.5 every 10": lambda rows, rng: 2.5 * (_TIME // 10 % 2),
    "a jump of 2.5 every 4": lambda rows, rng: 2.5 * (_TIME // 4 % 2),
    **{name: _named(name) for name in ("HeaviSine", "Piece-Polynomial", "Piece-Regular")},
    **{
        f"wave, period {period}, amplitude {amplitude}": _wave(period, amplitude)
        for period, amplitude in ((288, 20), (96, 30), (24, 10), (12, 5))
    },
    "random walk, steps of 0.5": lambda rows, rng: 0.5 * _walk(rows, rng),
    "a walk's running sum, steps of 0.1": lambda rows, rng: 0.1 * _walk(rows, rng).cumsum(axis=1),
    **{name: _named(name) for name in ("Doppler", "Bumps")},
}


def _segments(rows: int, n: int, dwell: float, rng: Any) -> np.ndarray:
    """Number each value's segment. One ends at each place with the same probability."""
    return (rng.random((rows, n)) < 1 / dwell).cumsum(axis=1)


def random_levels(spread: float, dwell: float, rows: int, n: int, rng: Any) -> np.ndarray:
    levels = rng.normal(0, spread, (rows, n + 1))
    return np.take_along_axis(levels, _segments(rows, n, dwell, rng), axis=1)


def two_states(size: float, dwell: float, rows: int, n: int, rng: Any) -> np.ndarray:
    return size * (_segments(rows, n, dwell, rng) % 2)


RANDOM_STEPS = {
    f"{name} {size}, dwell {dwell}": partial(kind, size, dwell)
    for name, kind, shapes in (
        ("levels", random_levels, ((3, 5), (3, 10), (8, 10), (8, 30))),
        ("two states", two_states, ((8, 5), (3, 10), (8, 10), (8, 30))),
    )
    for size, dwell in shapes
}
