"""`fasteve compile`: call every kernel once, so that the cache has them all."""

import argparse
import tempfile
import warnings
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import fastEVE as fe

from .._kernels.cache import folders, writable_folder
from .._kernels.convert import EXACT_KINDS, NATIVE_KINDS
from .messages import say

_VCF = "##fileformat=VCFv4.2\n##FORMAT=<ID=LRR,Number=1,Type=Float>\n#CHROM" + "\tx" * 9 + "\n"


def _arrays() -> None:
    x = fe.simulate.noise("G", (2, 200), seed=0)
    models: list[dict[str, Any]] = [
        {},
        {"K": "auto"},
        {"memory": "auto"},
        {"trend": True},
        {"method": "mad"},
    ]
    for model in models:
        fe.fit(x, outliers="drop", **model)
    fe.lag_sums(x, 5, algorithm="fft")
    fe.rolling_var(x, 50)
    fe.Accumulator(shape=2).update(x).fit()
    x[0, 0] = np.nan
    fe.cov(x, nan_policy="omit")
    # These kernels take a user's array as it is, so each kind of array has an entry of its own.
    for dtype in NATIVE_KINDS:
        for step, writable in product((1, 2), (True, False)):
            values = np.zeros(100, dtype)[::step]
            values.flags.writeable = writable
            fe.var(values)
    for dtype in EXACT_KINDS:
        fe.Accumulator().update(np.zeros(5, dtype))


def _files(folder: Path) -> None:
    header = _VCF.encode()
    files = {
        "text": b"Chr,Position,LRR\n1,1,0.5\n",
        "vcf": header + b"1\t1" + b"\t." * 6 + b"\tLRR\t0\n",
        "bcf": b"BCF\2\2" + len(header).to_bytes(4, "little") + header + b"\0",
    }
    for name, content in files.items():
        (folder / name).write_bytes(content)
    fe.scan(folder, errors="warn")


def run(_: argparse.Namespace) -> int:
    if (folder := writable_folder()) is None:
        raise OSError(
            f"no cache folder can be written ({', '.join(map(str, folders()))}); name one "
            "with NUMBA_CACHE_DIR"
        )
    with warnings.catch_warnings(action="ignore"), tempfile.TemporaryDirectory() as scratch:
        _arrays()
        _files(Path(scratch))
    say("note", f"the kernels are in {folder}")
    return 0
