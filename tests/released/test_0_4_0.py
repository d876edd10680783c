"""What 0.4.0 added to the promises of 0.3.0."""

import json

import pytest

import fastEVE as fe
from tests import samples
from tests.released.cases import SIGNALS, describe
from tests.released.interface import check_arguments, flags_of
from tests.released.test_0_1_0 import COLUMNS
from tests.released.test_0_2_0 import CALLS, FIXTURES

# For each signal, what `cases.describe` gave in 0.4.0 under method="robust".
RESULTS = json.loads((FIXTURES / "robust-0.4.0.json").read_text())


def test_arguments_and_flags(fasteve):
    check_arguments("estimate", f"{CALLS['estimate']} rows=False skip_bad_lines=False")
    for command in ("estimate", "stream"):
        assert "--skip-bad-lines" in flags_of(fasteve, command)


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.filterwarnings("ignore:the variance estimate is negative")
def test_the_robust_method_keeps_its_results(signal):
    found, then = describe(signal, {"method": "robust"}), RESULTS[signal]
    assert bool(found.pop("note")) == bool(then["note"])
    for name, value in found.items():
        assert value == pytest.approx(then[name], rel=1e-9, abs=1e-10, nan_ok=True), name


def test_the_new_flags_add_no_column(fasteve):
    lines = [*map(str, SIGNALS["steps"])]
    lines.insert(500, "restarting")
    flags = ["--method", "robust", "--skip-bad-lines"]
    table = fasteve("estimate", *flags, stdin="\n".join(["x", *lines]).encode()).table
    assert table.columns == ["column", *COLUMNS]
    assert table.select("n", "missing").row(0) == (2000, 0)
    assert table["sigma"].item() ** 2 == pytest.approx(RESULTS["steps"]["variance"], rel=1e-9)


def test_a_pattern_names_samples(save):
    table = samples.cohort().rename(dict(zip(samples.SAMPLES, ["cell1", "cell2"], strict=True)))
    found = fe.scan(save(samples.text(table)), value="cell*")
    assert found["sample"].unique(maintain_order=True).to_list() == ["cell1", "cell2"]
