"""How often the manual's alert on a change of the noise is raised."""

import numpy as np

import fastEVE as fe

from .. import manual
from ..report import markdown
from .signals import autoregressive, filtered, two_states

_BASELINE, _PERIOD = 10_000, 2000
_FACTORS = (1, 1.25, 1.5)


def _streams(x: np.ndarray) -> fe.Streams:
    return fe.Streams(method="auto").update(np.arange(len(x)).repeat(x.shape[1]), x.ravel())


def alerts(replicates: int) -> str:
    changed = manual.run("An alert when a sensor's noise changes")["changed"]
    rng, shape = np.random.default_rng(0), (replicates, _BASELINE + _PERIOD)
    correlated = filtered(autoregressive(0.6), *shape, rng)
    signals = {
        "Gaussian": (0, rng.normal(size=shape)),
        "Student's t(5)": (0, rng.standard_t(5, shape)),
        "AR(1) of 0.6": (0, correlated),
        "The same, with a jump of 20 in 200": (two_states(20, 200, *shape, rng), correlated),
    }
    rows = []
    for name, (mean, noise) in signals.items():
        baseline = _streams((mean + noise)[:, :_BASELINE])
        periods = (_streams((mean + factor * noise)[:, _BASELINE:]) for factor in _FACTORS)
        rows.append([name, *(f"{len(changed(baseline, p)) / replicates:.2%}" for p in periods)])
    return markdown(["Noise", "No change", "Sigma up by 25%", "Up by 50%"], rows)
