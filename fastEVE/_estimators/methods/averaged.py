"""What the methods with a model of the noise or the mean share: their refusals and findings."""

from collections.abc import Callable

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..curve import Curve, floored
from ..findings import Finding
from ..fitted import Fitted
from ..kurtosis import Kurtosis
from ..misfit import LARGE_SHARE, SIGNIFICANT_Z, chi_squared_z, drifts, inflation_by
from ..options import MOST_MODEL_LAGS, USUAL_MAX_K, Options
from ..steps import moves_in_steps

# No correlation is under -1, but an estimate may be, by chance. Less gives fewer notes.
LOWEST_CORRELATION = -1.1


def check_model(options: Options, max_K: int, fewest: int) -> None:
    """Refuse what the lag sums cannot tell apart from `memory` or `trend`."""
    model = options.model_in_words
    if options.memory and options.rule:
        raise ValueError(
            f"K={options.rule!r} cannot go with memory={options.memory!r}: short segments and "
            "correlation bend the lag sums alike; leave one out, or both for method='auto'"
        )
    if options.trend and options.searches_memory:
        raise ValueError(
            "trend cannot go with memory='auto': a slow correlation and a smooth mean bend "
            "the lag sums alike; give memory as an integer, or leave both out for method='auto'"
        )
    if options.rule == "tuned":
        raise ValueError("K='tuned' is a rule for lines, so it cannot take trend; use 'auto'")
    if not options.rule and max_K != USUAL_MAX_K:
        raise ValueError(f"max_K is for K='auto' and 'tuned'; with {model}, K is the last lag")
    if min(options.Ks) < fewest:
        raise ValueError(
            f"{model} needs {options.lags_argument} of at least {fewest}, not {min(options.Ks)}"
        )
    options.require_at_most(MOST_MODEL_LAGS, model)


def largest_departure(Y: Floats, n: Floats, curve: Curve) -> Floats:
    """Return how far the Y_k lie from the curve, as a share of the variance."""
    k = np.arange(1, Y.shape[1] + 1)
    expected = curve.expected(Y.shape[1])
    largest = np.abs((Y - expected) * (k <= curve.K[:, None])).max(axis=1)
    return largest / floored(curve.variance, Y, n)


def misfits(
    fitted: Fitted,
    kurtosis: Kurtosis,
    departure: Callable[[Floats, Floats, Curve], Floats] = largest_departure,
    first_correlation: Floats | None = None,
) -> Ints:
    """Find an impossible correlation, and a misfit whose departure is large enough to matter.

    Here and in each method, later findings name likelier causes, and prevail.
    """
    curve = fitted.curve
    if first_correlation is None:
        first_correlation = 1 - fitted.Y[:, 0] / curve.variance
    found = np.full(len(fitted.n), Finding.NONE)
    impossible = (curve.long_run < 0) | (first_correlation < LOWEST_CORRELATION)
    found[impossible & (curve.variance > 0) & (curve.memory > 0)] = Finding.IMPOSSIBLE_CORRELATION
    misfit = chi_squared_z(curve.chi_squared / inflation_by(kurtosis), curve.degrees_of_freedom)
    if len(rows := np.flatnonzero(misfit > SIGNIFICANT_Z)):
        departures = departure(fitted.Y[rows], fitted.n[rows], curve[rows])
        found[rows[departures > LARGE_SHARE]] = Finding.BEND
    return found


def drifts_past(memory: int, fitted: Fitted, kurtosis: Kurtosis) -> Bools:
    """Correlation inflates the errors too, by at most the square of the spectrum's peak."""
    inflation = inflation_by(kurtosis) * fitted.curve.spectral_peak() ** 2
    return drifts(fitted.non_circular, fitted.n, memory + 1, fitted.lags, inflation)


def takes_steps_for_noise(Y: Floats, fitted: Fitted) -> Bools:
    """Look for a correlation that lifts the variance, and that moves in steps."""
    noise_alone = np.minimum(2 * Y[:, 0] - Y[:, 1], Y[:, 0])
    matters = fitted.curve.variance > (1 + 2 * LARGE_SHARE) * noise_alone
    return (fitted.curve.memory > 0) & matters & moves_in_steps(Y, fitted.F, fitted.n)
