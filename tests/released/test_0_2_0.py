"""What 0.2.0 added to the promises of 0.1.0."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import fastEVE as fe
from tests import samples
from tests.released.cases import OPTIONS, SIGNALS, describe
from tests.released.interface import check_arguments, flags_of
from tests.released.test_0_1_0 import CALLS as FIRST_CALLS
from tests.released.test_0_1_0 import COLUMNS, ESTIMATE

pytestmark = pytest.mark.filterwarnings("ignore:the variance estimate is negative")

FIXTURES = Path(__file__).parents[1] / "fixtures"
MODELLING = ["var", "std", "fit", "rolling_var", "rolling_std", "Accumulator", "RollingWindow"]
CALLS = {
    **{name: f"{FIRST_CALLS[name]} memory=0 trend=False" for name in MODELLING},
    "long_run_var": f"x * {ESTIMATE} memory='auto' trend=False",
    "whiteness_test": "x lags=4 * axis=-1 nan_policy='propagate' outliers='keep' offsets=None "
    "threads=None",
    **dict.fromkeys(["cov", "corr"], "x * K=10 axis=-1 nan_policy='propagate' threads=None"),
    "scan": f"{FIRST_CALLS['scan']} memory=0 trend=False summary=False raw=False log2=False",
    "estimate": "source * columns=None by=None time=None window=None step=None time_format=None "
    "errors='raise' K=None method='eve' outliers='keep' max_K=20 memory=0 trend=False na=() "
    "sep=None decimal=None encoding=None skip=0 header=None sheet=None threads=None "
    "scheduler=None",
    "RollingWindow.fit": "self",
    "Fit.long_run_ci": "self level=0.95",
}
FLAGS = {
    "demo": "--memory --trend",
    "scan": "--memory --trend --resume --summary --raw --log2",
    "estimate": "--memory --trend --resume --list --scheduler --by --time --time-format --window "
    "--step",
    "stream": "--memory --trend -c --column --by --sep --header --no-header",
    "compile": "--help",
}
WITH_MEMORY = ["memory", "acf1", "long_run_sigma"]
RESULTS = {
    (line.pop("signal"), str(line.pop("options"))): line
    for line in map(json.loads, (FIXTURES / "results-0.2.0.jsonl").read_text().splitlines())
}
# These two average over models, and may move within their standard errors.
FREE = [{"memory": "auto"}, {"trend": True, "K": "auto"}]


@pytest.mark.parametrize("name", CALLS)
def test_arguments(name):
    check_arguments(name, CALLS[name])


@pytest.mark.parametrize("command", FLAGS)
def test_flags(fasteve, command):
    assert set(FLAGS[command].split()) <= flags_of(fasteve, command)


def test_columns(fasteve, save):
    cohort = save(samples.text(samples.wide()))
    table = fasteve("scan", cohort, "--memory", 1).table
    assert table.columns == ["sample", "chromosome", "start", "end", *COLUMNS, *WITH_MEMORY]
    assert table.row(4)[-3:] == pytest.approx((1, -0.0121575885664, 0.210917037872), rel=1e-9)
    table = fasteve("scan", cohort, "--summary").table
    assert " ".join(table.columns[:12]) == (
        "sample n missing sigma ci_low ci_high lrr_sd mapd waviness flag note file"
    )
    log = "t,key,x\n" + "".join(f"{t},{t % 2},{x}\n" for t, x in enumerate(SIGNALS["MA(1)"]))
    flags = ["-c", "x", "--by", "key", "--memory", 1]
    table = fasteve("estimate", *flags, "--time", "t", "--window", 500, stdin=log.encode()).table
    assert table.columns == ["column", *COLUMNS, *WITH_MEMORY, "key", "start", "end"]
    line = json.loads(fasteve("stream", *flags, stdin=log.encode()).out.splitlines()[0])
    assert " ".join(line) == (
        "seen n missing K variance sigma ci_low ci_high note memory acf1 long_run_sigma key"
    )


@pytest.mark.parametrize("options", [o for o in OPTIONS if o not in FREE], ids=str)
def test_results(options):
    for signal in SIGNALS:
        found, then = describe(signal, options), RESULTS[signal, str(options)]
        note = found.pop("note")
        is_bound = note and note.endswith("signal") and found["ci"][0] == 0
        assert bool(note) == bool(then["note"]) or is_bound or signal == "large steps", signal
        # An interval that was missing, or that went past what Y_1 allows, is a corrected result.
        for name in ("ci", "long_run_ci"):
            (low, high), (old_low, old_high) = found[name], then[name]
            capped = high < old_high / (1 if note else 2) and low == pytest.approx(old_low, 0.1)
            if capped or (note and low == 0):
                del found[name]
        for name in found:
            expected = pytest.approx(then[name], rel=1e-9, abs=1e-10, nan_ok=True)
            # Under a trend, these rest on a corrected variance of the kurtosis.
            if "trend" in options and name in ("kurtosis", "stderr", "ci", "long_run_ci"):
                expected = pytest.approx(then[name], rel=0.25, nan_ok=True)
            assert found[name] == expected, (signal, name)


@pytest.mark.parametrize("options", FREE, ids=str)
def test_results_that_may_move(options):
    for signal in SIGNALS:
        found, then = describe(signal, options), RESULTS[signal, str(options)]
        if signal == ("burst" if "memory" in options else "MA(1)"):  # Wrong, and now noted.
            assert found["note"]
        elif then["note"] is None:
            assert found["note"] is None, signal
            assert found["variance"] == pytest.approx(then["variance"], abs=then["stderr"]), signal
            assert found["stderr"] == pytest.approx(then["stderr"], rel=0.5), signal
        else:
            assert found["note"], signal


def test_the_other_statistics():
    x = np.array([SIGNALS[name] for name in ("steps", "MA(1)", "heavy tails")])
    assert_allclose(
        fe.whiteness_test(x, 3).statistic, [3.89818268139, 67.051899965, 2.08374157583], rtol=1e-9
    )
    assert_allclose(fe.whiteness_test(x[0]).p_value, 0.417606459614, rtol=1e-9)
    assert_allclose(fe.cov(x)[0], [0.993543314919, 1.08653511332, 0.0646691858874], rtol=1e-9)
    assert_allclose(fe.corr(x, K=5)[0], [1.0, 0.933873453147, 0.0515748154982], rtol=1e-9)


def test_pickles_open():
    fits, test, functions = pickle.loads((FIXTURES / "objects-0.2.0.pickle").read_bytes())
    x = np.array([SIGNALS["steps"], SIGNALS["MA(1)"]])
    again = fe.fit(x[0]), fe.fit(x, memory=1, K=[5, 9]), fe.fit(x, trend=True)
    for then, now, rtol in zip(fits, again, (1e-7, 1e-7, 1e-3), strict=True):
        last = "note=" if rtol < 1e-3 else "stderr="  # That of a trend has been corrected.
        assert repr(then).split(last)[0] == repr(now).split(last)[0]
        assert_allclose([*then.ci(), *then.long_run_ci()], [*now.ci(), *now.long_run_ci()], rtol)
        drawn = [fit.plot(Figure().subplots(), index=0).lines for fit in (then, now)]
        for one, other in zip(*drawn, strict=True):
            assert_allclose(one.get_ydata(), other.get_ydata())
    assert_allclose(test.p_value, fe.whiteness_test(x).p_value)
    assert len(functions) == 13
    assert all(function is getattr(fe, function.__name__) for function in functions)
