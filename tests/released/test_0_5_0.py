"""What 0.5.0 added to the promises of 0.4.0. `test_checkpoint` opens its checkpoints."""

import json
import pickle

import numpy as np
import polars as pl
import pytest

import fastEVE as fe
from tests.released.cases import SIGNALS, describe
from tests.released.interface import check_arguments, flags_of
from tests.released.test_0_2_0 import CALLS, FIXTURES, WITH_MEMORY
from tests.released.test_0_3_0 import LEVELLED

pytestmark = pytest.mark.filterwarnings("ignore:the variance estimate is negative")

NEW_CALLS = {
    "Streams": "window=None * K=None method='eve' nan_policy='propagate' outliers='keep' max_K=20 "
    "memory=0 trend=False",
    "Streams.update": "self keys values",
    **{f"Streams.{name}": "self keys=None" for name in ("var", "std", "fit")},
    "Streams.remove": "self keys",
    "Streams.to_bytes": "self",
    "Streams.from_bytes": "data",
    **{
        name: f"{CALLS[name]} outliers='keep'"
        for name in ("Accumulator", "RollingWindow", "rolling_var", "rolling_std")
    },
    "scan": f"{CALLS['scan']} skip_bad_lines=False",
}
BY_BLOCKS = [{"outliers": "drop"}, {"method": "robust"}, {"outliers": "drop", "method": "robust"}]


def results():
    """Return what results-0.5.0.json holds: variances under levelling, and by blocks."""
    found = {f"auto, {name}": describe(name, {"method": "auto"})["variance"] for name in LEVELLED}
    for options in BY_BLOCKS:
        for name, x in SIGNALS.items():
            stream = fe.Accumulator(nan_policy="omit", **options)
            found[f"{' '.join(options.values())}, {name}"] = stream.update(x).var()
    return found


@pytest.mark.parametrize("name", NEW_CALLS)
def test_arguments(name):
    check_arguments(name, NEW_CALLS[name])


def test_flags(fasteve):
    assert "--skip-bad-lines" in flags_of(fasteve, "scan")
    assert {"--keep", "--drop-outliers"} <= flags_of(fasteve, "stream")


def test_results():
    then = json.loads((FIXTURES / "results-0.5.0.json").read_text())
    for name, variance in results().items():
        assert variance == pytest.approx(then[name], rel=0.01 if "auto" in name else 1e-9), name


def test_the_verdict_is_the_last_column(save):
    noise = np.random.default_rng(0).normal(0, 0.1, (12, 600)) * np.c_[[1] * 11 + [3]]
    noise[10, :240] = np.nan
    columns = {"Chr": 1, "Position": np.arange(1, 601)} | {
        f"{i}.LRR": x for i, x in enumerate(noise)
    }
    table = fe.scan(save(pl.DataFrame(columns).write_csv()), summary=True, memory=1)
    assert table.columns[11:16] == ["file", *WITH_MEMORY, "verdict"]
    assert table["verdict"].to_list() == ["keep"] * 10 + ["drop"] * 2  # The first lacks 40%.


def test_the_new_fields_of_a_stream_come_last(fasteve):
    log = "t,key,x\n" + "".join(f"{t},a,{x}\n" for t, x in enumerate(SIGNALS["steps"]))
    flags = "-c", "x", "--by", "key", "--keep", "t", "--drop-outliers"
    line = json.loads(fasteve("stream", *flags, stdin=log.encode()).out)
    assert list(line.items())[9:12] == [("key", "a"), ("outliers", 0), ("t", "1999")]


def test_pickles_open():
    fit, streams = pickle.loads((FIXTURES / "objects-0.5.0.pickle").read_bytes())
    x = SIGNALS["large steps"]
    assert fit.ci() == pytest.approx(fe.fit(x, method="auto").ci(), rel=0.01)
    assert "cut out" in fit.model and streams.keys == [7, "seven"]
    assert streams.seen.tolist() == streams.n.tolist() == [1000, 1000]
    assert streams.missing.tolist() == [0, 0]
    assert streams.var() == pytest.approx(fe.var([x[::2], x[1::2]]), rel=1e-9)
