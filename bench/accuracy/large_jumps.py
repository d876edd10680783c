"""method="auto" on large jumps behind a filter, on rough means, and on real recordings."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.signal

import fastEVE as fe

from ..report import markdown
from .any_mean import error
from .random_steps import covers, followed
from .signals import MEANS, autoregressive, filtered, random_levels, two_states


def _bessel(cutoff: float) -> np.ndarray:
    """Return the response of four poles, at half power at this share of the sampling rate."""
    poles = scipy.signal.bessel(4, 2 * cutoff, norm="mag")
    return scipy.signal.lfilter(*poles, np.eye(1, 300)[0])


def three_channels(rows: int, n: int, rng: Any) -> np.ndarray:
    return sum(two_states(4.4, 10, rows, n, rng) for _ in range(3))


RESPONSES = {
    "Bessel, 0.25": _bessel(0.25),
    "Bessel, 0.1": _bessel(0.1),
    "AR(1), 0.5": autoregressive(0.5),
}
JUMPS: dict[str, Callable[..., np.ndarray]] = {
    "flat": partial(two_states, 0, 100),
    **{
        f"two states {size}, dwell {dwell:,}": partial(two_states, size, dwell)
        for size, dwell in ((3, 100), (8, 100), (8, 30), (20, 300), (20, 30), (100, 1000))
    },
    **{f"levels 8, dwell {dwell}": partial(random_levels, 8, dwell) for dwell in (100, 30)},
    "two states 5, dwell 30": partial(two_states, 5, 30),
    "two states 10, dwell 10": partial(two_states, 10, 10),
}


def draw_filtered(mean: str, response: str, rows: int, n: int = 20_000) -> np.ndarray:
    rng = np.random.default_rng([[*JUMPS].index(mean), [*RESPONSES].index(response), n])
    return through_filter(JUMPS[mean], response, rows, n, rng)


def through_filter(
    mean: Callable[..., np.ndarray], response: str, rows: int, n: int, rng: Any
) -> np.ndarray:
    """Pass jumps and noise through one filter. The noise that comes out has a sigma of 1."""
    taps = RESPONSES[response]
    jumps = mean(rows, n + len(taps) - 1, rng)
    rounded = scipy.signal.fftconvolve(jumps, taps[None] / taps.sum(), "valid", axes=1)
    return rounded + filtered(taps / np.linalg.norm(taps), rows, n, rng)


_TIME = np.arange(5000)


def _on(curve: np.ndarray) -> Callable[[int, Any], np.ndarray]:
    return lambda rows, rng: curve + random_levels(20, 300, rows, len(_TIME), rng)


ROUGH = {
    "flat": lambda rows, rng: 0.0 * _TIME,
    "0.1% spikes of 30": lambda rows, rng: 30.0 * (rng.random((rows, len(_TIME))) < 0.001),
    "jumps on a ramp of 0.3 a value": _on(0.3 * _TIME),
    "jumps on a sine of 10, period 200": _on(10 * np.sin(2 * np.pi * _TIME / 200)),
    "jumps on a sine of 10, period 24": _on(10 * np.sin(2 * np.pi * _TIME / 24)),
    **{name: MEANS[name] for name in ("Blocks", "Bumps", "Doppler", "Piece-Regular")},
}
NOISES = {"Gaussian": (0, "G"), "Exponential": (0, "E"), "AR(1), 0.6": (0.6, "G")}


def draw_rough(mean: str, noise: str, rows: int) -> np.ndarray:
    rng = np.random.default_rng([[*ROUGH].index(mean), [*NOISES].index(noise)])
    signal, (phi, kind) = ROUGH[mean](rows, rng), NOISES[noise]
    return signal + filtered(autoregressive(phi), rows, signal.shape[-1], rng, kind)


def _table(title: str, means: Any, noises: Any, draw: Callable[[str, str], np.ndarray]) -> str:
    def cell(x: np.ndarray) -> str:
        fit = fe.fit(x, method="auto")
        noted = fit.note.astype(bool).mean()
        return f"{error(fit.sigma):.1f} / {100 * covers(fit).mean():.0f} / {100 * noted:.0f}"

    rows = [[mean, *(cell(draw(mean, noise)) for noise in noises)] for mean in means]
    return markdown([title, *noises], rows)


def filtered_jumps(replicates: int) -> str:
    draw = partial(draw_filtered, rows=replicates // 10)
    return _table("Error / covers / noted", JUMPS, RESPONSES, draw)


def rough_means(replicates: int) -> str:
    draw = partial(draw_rough, rows=replicates // 10)
    return _table("Error / covers / noted", ROUGH, NOISES, draw)


def endings(x: np.ndarray) -> tuple[float, float, float]:
    """Follow the notes. Return how often that ends within 15%, ends silently off, and loops."""
    found = []
    for row in x:
        fit, methods = followed(row)
        is_near = abs(fit.sigma - 1) < 0.15
        is_silent = not (is_near or fit.note or covers(fit))
        found.append((is_near, is_silent, len(set(methods)) < len(methods)))
    return tuple(np.mean(found, axis=0))


def ends(replicates: int) -> str:
    count, rng = max(replicates // 40, 1), np.random.default_rng(1400)

    def cell(x: np.ndarray) -> str:
        return " / ".join(f"{100 * share:.0f}" for share in endings(x))

    rows = [
        [mean, *(cell(draw_filtered(mean, response, count)) for response in RESPONSES)]
        for mean in [*JUMPS][2:]
    ]
    dense = three_channels(count, 20_000, rng) + rng.normal(size=(count, 20_000))
    table = markdown(["Within 15% / silently off / loops", *RESPONSES], rows)
    return f"{table}\n\nThree channels in independent noise: {cell(dense)}."


def traces(folder: Path) -> str:
    """Estimate the first column of each file."""
    rows = []
    for path in sorted(folder.glob("*.csv*")):
        x = np.loadtxt(path, delimiter=",", skiprows=1, usecols=0)
        last, methods = followed(x)
        fits = fe.fit(x, method="auto"), last
        cells = ("{:.3g} ({:.3g} to {:.3g})".format(fit.sigma, *fit.ci()) for fit in fits)
        rows.append([path.name, *cells, ", ".join(methods), "yes" if last.note else "no"])
    return markdown(["Recording", '"auto"', "After the notes", "By way of", "Still noted"], rows)
