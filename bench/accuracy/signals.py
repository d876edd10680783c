"""Correlated noise, steps and drifts, each with a known sigma of 1."""

from typing import Any

import numpy as np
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
