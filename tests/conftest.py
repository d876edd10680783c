import io
import os
import signal
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
import pytest
from hypothesis import HealthCheck, settings

import fastEVE as fe
from fastEVE._cli.main import main
from tests import samples

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED = Path(__file__).parents[2] / "shared" / "data"


def pytest_make_parametrize_id(val, argname):
    """Keep files' contents out of tests' names. gzip's holds the time, so workers would differ."""
    is_content = isinstance(val, bytes) or (isinstance(val, str) and len(val) > 200)
    return argname if is_content else None


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the reference data are not beside this checkout")
    return SHARED


@pytest.fixture
def rng():
    return np.random.default_rng(7)


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def table(self):
        text = dict.fromkeys(["sample", "chromosome", "column", "note"], pl.String)
        header = self.out.split("\n", 1)[0].split("\t")
        types = {name: kind for name, kind in text.items() if name in header}
        return pl.read_csv(
            self.out.encode(), separator="\t", null_values="NA", schema_overrides=types
        )


@pytest.fixture
def fasteve(capsys, monkeypatch, tmp_path):
    """Run the command in this process, in a folder of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", dict(os.environ))

    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Ran(status, *capsys.readouterr())

    stops = [stop for stop in signal.Signals if stop.name in ("SIGINT", "SIGTERM", "SIGHUP")]
    handlers = list(map(signal.getsignal, stops))
    yield run
    for stop, handler in zip(stops, handlers, strict=True):  # `stream` sets its own.
        signal.signal(stop, handler)


@pytest.fixture(scope="session")
def cluster():
    """A client of a real cluster on loopback, with two worker processes."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard": False}
    with (
        LocalCluster(n_workers=2, processes=True, **options) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="in.txt"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def clean(save):
    """The scan of the sample cohort, from a tidy file."""
    return fe.scan(save(samples.text(samples.wide()), "clean/clean.txt"))


@pytest.fixture(params=["whole", "chunked"])
def chunking(request, monkeypatch):
    """Run a test again as if its file were huge: many chunks, spilled to disk."""
    if request.param == "chunked":
        monkeypatch.setattr("fastEVE._tables.text.decoding.CHUNK", 2999)
        monkeypatch.setattr("fastEVE._tables.text.plain_grid.LARGEST_WHOLE", 0)
        monkeypatch.setattr("fastEVE._genome.regrouping.BUDGET", 1000)
        monkeypatch.setattr("fastEVE._genome.bcf._MOST_RECORDS", 50)
        monkeypatch.setattr("fastEVE._genome.bcf._READ", 999)
        monkeypatch.setattr("fastEVE._tables.stored.typed_columns._CELLS_A_BATCH", 400)
