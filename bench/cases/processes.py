"""What a new process costs."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..measure import Row, Scale, race, within

_OURS = "import numpy as np, fastEVE as fe\nfe.var(np.arange(1000.0) % 3)\n"
_TRIVIAL = """import numpy as np, numba
@numba.njit(cache=True)
def first(x):
    return x[0]
first(np.arange(1000.0) % 3)
"""


def python(*arguments: object, **variables: str) -> str:
    """Run a new interpreter, which may keep bytecode as an installed package does."""
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", **variables}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, env=environment, check=True, capture_output=True, text=True
    ).stdout


def starting(scale: Scale) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        calls, peer = {}, "a script with one trivial cached @njit"
        for number, (name, code) in enumerate((("ours", _OURS), (peer, _TRIVIAL))):
            (script := Path(folder, f"script{number}.py")).write_text(code)
            calls[name] = partial(python, script)
        yield within("a new process to its first result", race(calls, scale.rounds), peer, 1.3)

        def cold() -> None:
            python("-m", "fastEVE", "demo", NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder))

        seconds = race(
            {"cold": cold, "warm": partial(python, "-m", "fastEVE", "demo")}, min(scale.rounds, 3)
        )
    yield Row(
        "fasteve demo, the first run ever",
        "time spent compiling",
        seconds["cold"] - seconds["warm"],
        "s",
        10,
        seconds,
    )
