"""The harness and the paper's reproduction work. Nothing here depends on how long they take."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fastEVE as fe
from bench import constants
from bench.measure import agree
from bench.paper.__main__ import main as paper


def test_the_papers_simulations(tmp_path, capsys):
    assert paper(["--replicates", "300", "--figures", str(tmp_path)]) == 0
    assert "0 of 288 figures differ" in capsys.readouterr().out
    assert (tmp_path / "bounds.png").exists()


def test_the_papers_real_data(shared, tmp_path, capsys):
    assert paper(["--replicates", "300", "--figures", str(tmp_path), "--data", str(shared)]) == 0
    assert "0 of 378 figures differ" in capsys.readouterr().out


def test_an_error_of_two_percent_would_be_caught(tmp_path, monkeypatch):
    real = fe.std
    monkeypatch.setattr(fe, "std", lambda x, **options: 1.02 * real(x, **options))
    assert paper(["--replicates", "300", "--figures", str(tmp_path)]) == 1


def test_every_tuned_constant_can_be_shown(capsys):
    constants.main(["choose_k.GLS", "LAG_PENALTY", "SIGNIFICANT", "--replicates", "100"])
    rows = [line.split("|")[3:6] for line in capsys.readouterr().out.splitlines() if ":" in line]
    assert len(rows) == 6 and all(len(set(row)) > 1 for row in rows)
    listed = {name.split(".")[-1] for name in constants.CONSTANTS}
    for path in (Path(fe.__file__).parent / "_estimators").rglob("*.py"):
        found = re.findall(
            r"(?m)^([A-Z][A-Z_0-9, ]*) = (?:-?\d|math)", path.read_text(encoding="utf-8")
        )
        limits = (
            "MOST_LAGS",
            "MOST_FIT",
            "MOST_MODEL",
            "USUAL",
            "TUNED",
            "TREND",
            "GAUSSIAN",
            "EXPONENTIAL",
            "ROUNDING",
            "RISING",
            "DK",
            "LEVEL",
            "MATTERS",
            "FADED",
            "FEWEST_VALUES",
        )
        assert {
            n
            for names in found
            for n in names.split(", ")
            if n[0] != "_" and not n.startswith(limits)
        } <= listed


def test_a_peer_that_disagrees_stops_the_run():
    with pytest.raises(AssertionError, match="differs"):
        agree(1.0, 1.000001)


@pytest.mark.slow
def test_a_run_can_be_saved_drawn_and_compared(tmp_path):
    def bench(*arguments):
        command = [sys.executable, "-m", "bench", *arguments]
        return subprocess.run(
            command, cwd=Path(__file__).parents[1], check=True, capture_output=True, text=True
        ).stdout

    first, second = tmp_path / "a.json", tmp_path / "b.json"
    assert "200,000 x 50" in bench(
        "batch", "stream", "--quick", "--json", first, "--plot", tmp_path / "a.png"
    )
    run = json.loads(first.read_text())
    assert set(run["scaling"]) == {"n", "K", "threads"}
    run["rows"]["batch.1"]["value"] *= 1.5
    second.write_text(json.dumps(run))
    assert "50% better" in bench("--compare", first, second)
