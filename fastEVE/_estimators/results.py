"""The record of all that is known of one sequence at one K."""

from typing import Any, NamedTuple, Self

import numpy as np

from .._sums.lag_sums import LagSums
from .._typing import Array, Floats, Rows
from .findings import Finding
from .options import Options

# Each field, with the value that it keeps if nothing sets it. That value also gives its type.
_DEFAULTS = {
    # The fitted `Curve`.
    "variance": np.nan,
    "slope": np.nan,
    "curvature": np.nan,
    "cubic": 0.0,
    "quartic": 0.0,
    "degree": 1.0,
    "own_bands": 0.0,
    "decay": 1.0,
    "K": np.nan,
    "memory": np.nan,
    "long_run": np.nan,
    # What follows from it.
    "W": np.nan,
    "kurtosis": np.nan,
    "stderr": np.nan,
    "long_run_stderr": np.nan,
    "p_value": np.nan,
    "n": np.nan,  # The count that sets the errors.
    "first": np.nan,  # The non-circular Y_1,
    "first_kurtosis": np.nan,  # and the noise's kurtosis as the first differences imply it.
    "bound": np.nan,  # Where the model fails: a variance that the noise's cannot pass.
    "jumps_cut": 0,  # The jumps that the method removed before it fitted the curve,
    "left_out": 0,  # and the values that went with them or were spikes.
    "clipped": False,  # The differences were clipped, as method="robust" does.
    "period": 0.0,  # Of the largest cycle, if one was found and is large enough to matter.
    "amplitude": 0.0,
    "quiet_sigma": 0.0,  # If the noise was found to be uneven: its range.
    "noisy_sigma": 0.0,
    # The diagnostics.
    "finding": np.int32(Finding.NONE),
    "few_values_dominate": False,
    "hidden": False,  # The noise is too small to show beside the signal.
    "moves": False,  # The mean plainly moves, even if the test of W = 0 is silent.
}
RESULT = np.dtype([(name, type(value)) for name, value in _DEFAULTS.items()], align=True)
NO_RESULT = np.array(tuple(_DEFAULTS.values()), RESULT)


class Estimates(NamedTuple):
    """NaN stands where a sequence is too short or overflows, or a method gives no such result."""

    results: Array  # Records of RESULT, as [K given, sequence].
    acf: Floats  # The autocorrelations from lag 0, as [K given, sequence, lag].
    sums: LagSums  # Those that were fitted.

    @classmethod
    def unset(cls, options: Options, sums: LagSums, *, white: bool = False) -> Self:
        """Return what the options alone tell. `white` is for noise that is surely independent."""
        of_each_K = NO_RESULT.repeat(len(options.Ks))
        memory = options.lags if options.searches_memory else int(options.memory)
        if not options.searches_memory:
            of_each_K["memory"] = memory
        if options.fits_curve and not options.chooses_lags:
            of_each_K["K"] = options.Ks
        results = of_each_K[:, None].repeat(len(sums.n), axis=1)
        return cls(results, np.full((*results.shape, 1 + memory), 1.0 if white else np.nan), sums)

    def store(self, j: int, rows: Rows, inference: "Inference") -> None:
        """Set some rows of the K whose number is j."""
        own = self.results[j]
        for name, values in inference.fields.items():
            own[name][rows] = values
        self.acf[j, rows] = inference.acf


class Inference(NamedTuple):
    """What follows from the curves of some sequences."""

    fields: dict[str, Any]  # Those of RESULT.
    acf: Floats | float


def has_losses(results: Any) -> Any:
    """Tell where the method removed jumps or spikes before it fitted the curve."""
    return (results["jumps_cut"] > 0) | (results["left_out"] > 0)
