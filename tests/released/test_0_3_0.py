"""What 0.3.0 added to the promises of 0.2.0."""

import json
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import fastEVE as fe
from tests.released.cases import SIGNALS, describe
from tests.released.interface import check_arguments, flags_of
from tests.released.test_0_1_0 import COLUMNS
from tests.released.test_0_2_0 import CALLS, FIXTURES, WITH_MEMORY

# For each signal, what `cases.describe` gave in 0.3.0 under method="auto".
RESULTS = json.loads((FIXTURES / "auto-0.3.0.json").read_text())


def test_arguments_and_flags(fasteve):
    check_arguments("estimate", f"{CALLS['estimate']} rows=False")
    assert "--rows" in flags_of(fasteve, "estimate")
    assert {"--skip", "--encoding"} <= flags_of(fasteve, "stream")


def test_the_model_comes_after_the_older_columns(fasteve):
    x = SIGNALS["MA(1)"]
    numbers = "\n".join(map(str, x)).encode()
    table = fasteve("estimate", "--method", "auto", stdin=numbers).table
    assert table.columns == ["column", *COLUMNS, *WITH_MEMORY, "model"]
    line = json.loads(fasteve("stream", "--method", "auto", stdin=numbers).out)
    assert list(line)[-4:] == [*WITH_MEMORY, "model"]
    assert line["model"] == table["model"].item() == fe.fit(x, method="auto").model


LEVELLED = ["large steps", "spikes", "burst", "code"]  # Their variance is 1, which 0.3.0 missed.


@pytest.mark.parametrize("signal", LEVELLED)
def test_the_automatic_method_corrects_some_results(signal):
    assert abs(RESULTS[signal]["variance"] - 1) > 0.3
    assert describe(signal, {"method": "auto"})["variance"] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("signal", [signal for signal in SIGNALS if signal not in LEVELLED])
def test_the_automatic_method_keeps_its_results(signal):
    found, then = describe(signal, {"method": "auto"}), RESULTS[signal]
    # This method's results may move within their standard errors.
    near = {"abs": np.nan_to_num(then["stderr"]) / 2, "rel": 1e-5, "nan_ok": True}
    assert found["variance"] == pytest.approx(then["variance"], **near)
    for name in ("long_run_variance", "W", "memory", "K", "acf"):
        near = {"rel": 0.2 if name == "W" else 0.1, "abs": 0.04, "nan_ok": True}
        assert found[name] == pytest.approx(then[name], **near), name
    was_missed = signal == "AR(1)"  # Its steps were missed, and are now found.
    assert found["p_value"] == pytest.approx(then["p_value"] * (not was_missed), 0.1, 0.02, True)
    # The error rests on the kurtosis, whose own variance has been corrected.
    assert found["stderr"] == pytest.approx(then["stderr"], rel=0.3, nan_ok=True)
    assert found["note"] or not then["note"]


def test_pickles_open():
    fits = pickle.loads((FIXTURES / "fits-0.3.0.pickle").read_bytes())
    x = np.array([SIGNALS["steps"], SIGNALS["MA(1)"]])
    for then, now in zip(fits, (fe.fit(x[0]), fe.fit(x, method="auto")), strict=True):
        assert_allclose([then.sigma, *then.ci()], [now.sigma, *now.ci()], rtol=0.01)
        assert np.array_equal(then.model, now.model)
        drawn = [fit.plot(Figure().subplots(), index=0).lines for fit in (then, now)]
        for one, other in zip(*drawn, strict=True):
            assert_allclose(one.get_ydata(), other.get_ydata(), rtol=0.01)
