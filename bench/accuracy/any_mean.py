"""method="auto" on jumps, drift, seasons and correlation together, beside median-based peers."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fastEVE as fe
from fastEVE import simulate

from ..report import markdown
from . import rivals
from .signals import FILTERS, MEANS, MORE_FILTERS, filtered, steps

NOISES = {
    "Gaussian": ("independent", "G"),
    "Exponential": ("independent", "E"),
    "AR(1), 0.5": ("AR(1), 0.5", "G"),
    "Mean of 4": ("mean of 4", "G"),
}


def draw(mean: str, noise: str, rows: int) -> np.ndarray:
    rng = np.random.default_rng([[*MEANS].index(mean), [*NOISES].index(noise)])
    response, kind = NOISES[noise]
    return MEANS[mean](rows, rng) + filtered(FILTERS[response][0], rows, 2048, rng, kind)


def error(sigma: np.ndarray) -> float:
    """Return the root mean squared error in percent, of a sigma that is really 1."""
    return float(100 * np.sqrt(np.mean((sigma - 1) ** 2)))


def shares(fit: fe.Fit) -> tuple[Any, Any, Any]:
    """Return how often the interval covers, there is a note, and a wrong answer has neither."""
    (low, high), noted = fit.ci(), fit.note.astype(bool)
    covers = (low <= 1) & (high >= 1)
    return covers.mean(), noted.mean(), np.mean((abs(fit.sigma - 1) > 0.1) & ~covers & ~noted)


def _figure(value: float) -> str:
    return f"{value:.1f}" if value < 10 else f"{value:.0f}"


def _percentages(fit: fe.Fit) -> str:
    return " / ".join(f"{100 * share:.0f}" for share in shares(fit))


def means(replicates: int) -> str:
    errors, intervals = [], []
    for mean in MEANS:
        errors.append([mean])
        intervals.append([mean])
        for noise in NOISES:
            x = draw(mean, noise, replicates // 8)
            fit = fe.fit(x, method="auto")
            sigmas = fit.sigma, fe.std(x, method="dk"), rivals.wavelet_mad(x), rivals.der_snr(x)
            errors[-1].append(" / ".join(_figure(error(sigma)) for sigma in sigmas))
            intervals[-1].append(_percentages(fit))
    return "\n\n".join(
        markdown([title, *NOISES], rows)
        for title, rows in (("Error", errors), ("Covers / noted / silently off", intervals))
    )


def _known_models(rows: int) -> Iterator[tuple[str, np.ndarray, dict[str, Any]]]:
    rng = np.random.default_rng(1000)
    for name in simulate.SCENARIOS:
        yield name, simulate.scenario(name, replicates=rows, seed=rng), {"K": "auto"}
    for n in (100, 300):
        x = steps(rows, n, 4, 10, 3, rng) + rng.normal(size=(rows, n))
        yield f"n = {n}, 3 jumps", x, {"K": 10}
    for name, (response, _) in (FILTERS | MORE_FILTERS).items():
        x = steps(rows, 5000, 40, 60, 3, rng) + filtered(response, rows, 5000, rng)
        yield name, x, {"memory": "auto"}


def price(replicates: int) -> str:
    """Show what it costs not to know the model."""
    rows = []
    for name, x, options in _known_models(replicates // 4):
        fit, [(argument, value)] = fe.fit(x, method="auto"), options.items()
        ratio = error(fit.sigma) / error(fe.std(x, **options))
        rows.append([name, f"`{argument}={value!r}`", f"{ratio:.2f}", _percentages(fit)])
    return markdown(["Signal", "Against", "Error ratio", "Covers / noted / silently off"], rows)
