"""Importing this runs the examples of the docs, the commands, and arrays of every layout."""

import io
import os
import sys
import tempfile
import warnings

import numpy as np

import fastEVE as fe
from fastEVE._cli.main import main
from tests import samples
from tests.test_docs import PAGES, examples

warnings.simplefilter("ignore")
scratch = tempfile.TemporaryDirectory()
os.chdir(scratch.name)
for page in PAGES.keys() - {"cluster.md"}:  # Its recipes need other engines.
    exec("\n".join(examples(page)), {})

noise = fe.simulate.noise("T", (60, 5000), seed=1)
for dtype in ("f8", "f4", "i8", "u2", ">f4", "?"):
    rows = (9 + noise).astype(dtype)
    frozen = np.frombuffer(rows.tobytes(), dtype)
    for x in (rows[0], rows[:, 0], rows[0, ::-2], frozen, frozen[::3]):
        fe.var(x), fe.var(x, K="auto"), fe.var(x, K=13), fe.fit(x, outliers="drop")
        fe.Accumulator().update(x).fit(), fe.RollingWindow(50, K="auto").update(x[:99])
    fe.fit(rows, axis=0, K="auto"), fe.fit(list(rows), trend=True), fe.var(list(rows.T))
    fe.fit(rows, method="dk"), fe.var(rows, K=[5, 400]), fe.cov(rows), fe.whiteness_test(rows)
    short = rows.reshape(-1, 50)
    fe.var(short), fe.fit(short), fe.var(rows, axis=0), fe.fit(rows, axis=0), fe.lag_sums(short, 3)
    fe.var(frozen, offsets=np.arange(700) ** 2 // 2), fe.std(short, method="robust")
fe.Accumulator().update(1.0).merge(fe.Accumulator()), fe.RollingWindow(50).update(1.0)

numbers = "\n".join(map(str, noise[0]))
log = "key,x\n" + "".join(f"{i % 3},{x}\n" for i, x in enumerate(noise[0]))
for text, command in [
    ("", "demo"),
    (numbers, "stream --every 1000 -K auto"),
    (numbers, "stream --window 100 --checkpoint state"),
    (log, "stream -c x --by key --memory auto"),
    (log, "estimate --by key --method auto"),
    (log, "estimate --by key --window 500 --drop-outliers -K auto"),
    (samples.text(samples.wide()), "scan --summary"),
]:
    sys.stdin = io.TextIOWrapper(io.BytesIO(text.encode()))
    assert main(command.split()) == 0
os.chdir(os.pardir)
scratch.cleanup()
