"""The recipes of docs/guides/cluster.md, each on its real engine."""

import subprocess
import sys

import numpy as np
import pytest

import fastEVE as fe
from bench import manual

MARKS = dict.fromkeys(["DuckDB", "PySpark", "Apache Beam"], (pytest.mark.slow, pytest.mark.engines))
_, *HEADINGS = manual.recipes(manual.PIPELINES)
SERVICE = "A service that counts each row once"


@pytest.mark.parametrize("heading", [pytest.param(h, marks=MARKS.get(h, ())) for h in HEADINGS])
def test_recipe(heading, tmp_path, monkeypatch):
    assert "assert" in manual.recipes(manual.PIPELINES)[heading]
    monkeypatch.setenv("PYSPARK_PYTHON", sys.executable)
    monkeypatch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
    (script := tmp_path / "recipe.py").write_text(manual.program(heading), encoding="utf-8")
    ran = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


def test_the_check_fails_if_the_order_is_lost():
    names = manual.run("Polars")
    assert not names["is_right"](names["shuffled"].groupby("sensor")["value"].agg(fe.std))


def test_the_service_is_exact_after_kill_9(tmp_path):
    """It is killed a moment after it has read a batch, so at any step of saving or after it."""
    main = """
def read_from(offset):
    for start in range(offset, len(ordered), 20):
        print(start, flush=True)
        yield ordered[start : start + 20]

serve(read_from, Path("killed"))
"""
    command = [sys.executable, "-c", manual.program(SERVICE) + main]
    for batches in (3, 70, 40):
        (tmp_path / "noise.checkpoint").unlink(missing_ok=True)
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as service:
            for _ in range(batches):
                assert service.stdout.readline()
            service.kill()
        saved = fe.Streams.from_bytes((tmp_path / "killed").read_bytes())
        assert saved.metadata == {"offset": saved.seen.sum()}
        if saved.seen.sum() > 6000:  # On a fast disk it can run far before the signal comes.
            break
    (tmp_path / "noise.checkpoint").unlink()
    subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.DEVNULL)
    found = fe.Streams.from_bytes((tmp_path / "killed").read_bytes())
    expected = fe.Streams.from_bytes((tmp_path / "noise.checkpoint").read_bytes())
    assert found.seen.tolist() == [4000, 4000]
    assert np.allclose(found.var(), expected.var(), 1e-7)
