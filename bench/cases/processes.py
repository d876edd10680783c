"""What a new process costs."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import fastEVE as fe
from fastEVE._kernels.emitter import LANES

from .. import generate
from ..measure import Row, Scale, race, within

_AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx2,+fma",
    "OPENBLAS_CORETYPE": "Haswell",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4",
}
_OURS = "import numpy as np, fastEVE as fe\nfe.var(np.arange(1000.0) % 3)\n"
_TRIVIAL = """import numpy as np, numba
@numba.njit(cache=True)
def first(x):
    return x[0]
first(np.arange(1000.0) % 3)
"""
_SCRIPT = """import sys, numpy as np, pandas as pd
columns = ["Chr", "Position", "S.Log R Ratio"]
frame = pd.read_csv(sys.argv[1], sep="\\t", usecols=columns, dtype={"Chr": "category"})
codes = frame["Chr"].cat.codes.to_numpy()
positions, values = (frame[name].to_numpy() for name in columns[1:])
weights = (21 - 3 * np.arange(1, 11)) / 45
for code in pd.unique(codes):
    rows = np.flatnonzero(codes == code)
    x = values[rows[np.argsort(positions[rows], kind="stable")]]
    x = x[np.isfinite(x)]
    products = np.array([x[k:] @ x[:-k] + x[:k] @ x[-k:] for k in range(1, 11)])
    print(code, (weights @ (x @ x - products) / len(x)) ** 0.5)
"""
# File modes do not stop root, so a hook refuses the writes. It takes time, so both sides have it.
_WATCHED = """import os, sys
read_only = sys.argv.pop() == "read-only"
def refuse(event, arguments):
    writes = event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))
    if writes and read_only:
        raise PermissionError(30, "Read-only file system")
sys.addaudithook(refuse)
from fastEVE._cli.main import main
sys.exit(main())
"""


def python(*arguments: object, stdin: str = "", **variables: str) -> str:
    """Run a new interpreter, which may keep bytecode as an installed package does."""
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", **variables}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, input=stdin, env=environment, check=True, capture_output=True, text=True
    ).stdout


def without_avx512(scale: Scale) -> Iterator[Row]:
    """The headline rows again, with fastEVE and every peer held to AVX2, as on most laptops."""
    if LANES < 8:
        return
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--json", path := Path(folder, "run.json"), *["--quick"] * (scale.shrink > 1)]
        python("-m", "bench", "sequence", "batch", "short", "call", "tails", *flags, **_AVX2)
        rows = [Row(**row) for row in json.loads(path.read_text())["rows"].values()]
    yield from (replace(row, work=f"AVX2: {row.work}") for row in rows)


def starting(scale: Scale) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        calls, peer = {}, "a script with one trivial cached @njit"
        for number, (name, code) in enumerate((("ours", _OURS), (peer, _TRIVIAL))):
            (script := Path(folder, f"script{number}.py")).write_text(code)
            calls[name] = partial(python, script)
        yield within("a new process to its first result", race(calls, scale.rounds), peer, 1.3)


def first_calls(scale: Scale) -> Iterator[Row]:
    """Whole processes with an empty kernel cache."""
    with tempfile.TemporaryDirectory() as folder:
        path = generate.penncnv(Path(folder, "one.txt"), generate.markers(scale(65_000, 6500)), 0)
        numbers = "\n".join(map(str, fe.simulate.noise("G", 1000, seed=0)))
        peer, library = (
            "a script that compiles one trivial @njit",
            "import numpy as np, fastEVE as fe\n",
        )
        library += "x = np.random.default_rng(0).normal(size=10_000)\n"
        commands = {
            peer: (0, "-c", _TRIVIAL.replace("(cache=True)", "")),
            "var": (2.5, "-c", library + "fe.var(x)"),
            "fit": (3.5, "-c", library + "fe.fit(x)"),
            'fit with memory="auto"': (3.5, "-c", library + "fe.fit(x, memory='auto')"),
            'fit with method="auto"': (4.5, "-c", library + "fe.fit(x, method='auto')"),
            "fasteve stream": (3.5, "-m", "fastEVE", "stream"),
            "fasteve scan": (4.5, "-m", "fastEVE", "scan", path),
            "fasteve demo": (4.5, "-m", "fastEVE", "demo"),
        }

        def cold(*arguments: object) -> None:
            python(*arguments, stdin=numbers, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder))

        calls = {name: partial(cold, *arguments) for name, (_, *arguments) in commands.items()}
        seconds = race(calls, min(scale.rounds, 5))
    for name, (target, *_) in list(commands.items())[1:]:
        yield within(f"the first ever {name}", seconds, peer, target, name)
    yield within('the first ever method="auto"', seconds, "fit", 1.3, 'fit with method="auto"')


def command(scale: Scale) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = generate.penncnv(Path(folder, "one.txt"), generate.markers(scale(650_000, 6500)), 0)
        scan, peer = (
            partial(python, "-m", "fastEVE", "scan", path),
            "a pandas and NumPy script, as a process",
        )
        seconds = race({"ours": scan, peer: partial(python, "-c", _SCRIPT, path)}, scale.rounds)
        yield within("the whole command on one file, cache warm", seconds, peer, 1.5)


def filled_cache(scale: Scale) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = generate.penncnv(Path(folder, "one.txt"), generate.markers(scale(650_000, 6500)), 0)
        cache = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
        python("-m", "fastEVE", "compile", **cache)
        calls = {
            "ours": partial(python, "-c", _WATCHED, "scan", path, "read-only", **cache),
            "a writable one": partial(python, "-c", _WATCHED, "scan", path, "writable", **cache),
        }
        yield within(
            "a read-only cache that fasteve compile filled",
            race(calls, scale.rounds),
            "a writable one",
            1.1,
        )
