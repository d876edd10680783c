"""`fasteve compile`: call every kernel in every way, so that the cache has them all."""

import argparse
import tempfile
import warnings
from itertools import product
from pathlib import Path

import numpy as np

import fastEVE as fe

from .._extras import KernelCacheWarning
from .._kernels.cache import no_folder, writable_folder
from .._kernels.convert import TYPES
from .._sums.sequences import MANY
from .._sums.without_jumps import PART
from .messages import say

_VCF = "##fileformat=VCFv4.2\n##FORMAT=<ID=LRR,Number=1,Type=Float>\n#CHROM" + "\tx" * 9 + "\n"


def _arrays() -> None:
    x = fe.simulate.noise("G", (2, 200), seed=0)
    x[:, ::50] = 99
    fe.fit(x, K="auto")
    fe.var(x, K=5, outliers="drop")
    fe.var(x, K="tuned")
    fe.var(np.append(np.nan, np.resize(x, 2 * PART)), method="auto", nan_policy="omit")
    fe.fit(x, method="auto")
    fe.fit(x, method="robust")
    for K, method in product((5, 15, 20), ("eve", "robust")):  # The sweep has a routine for each.
        fe.var(x, K=K, method=method)
        fe.fit(x, K=K, method=method)
        fe.Accumulator(K=K, method=method).update(x[0])
    fe.var(x.T.copy(), axis=0)
    fe.lag_sums(x, 5, algorithm="fft")
    fe.rolling_var(x, 50)
    fe.Accumulator(shape=2).update(x).fit()
    fe.Accumulator().update(x[0])
    fe.Accumulator(method="robust").update(x[0])
    fe.Accumulator(method="auto").update(np.resize(x, 2000)).fit()
    fe.Streams(50).update(np.array(["a"]), [0]).update(["b"], [0])
    many = np.tile(x[:, :50], (MANY, 1))
    fe.fit(many)
    fe.var(many.T.copy(), axis=0)
    fe.var(many.ravel(), offsets=np.delete(np.arange(0, many.size + 1, 50), 1))
    x[0, 0] = np.nan
    fe.cov(x, nan_policy="omit")
    # Each type has a routine, and `address_of` has an entry for each kind of array.
    for dtype, step, writable in product(TYPES, (1, 2), (True, False)):
        values = np.zeros(100, dtype)[::step]
        values.flags.writeable = writable
        fe.var(values)


def _files(folder: Path) -> None:
    header = _VCF.encode()
    files = {
        "text": b"Name,Chr,Position,LRR\nrs1,1,1,0.5\n",
        "vcf": header + b"1\t1" + b"\t." * 6 + b"\tLRR\t0\n",
        "bcf": b"BCF\2\2" + len(header).to_bytes(4, "little") + header + b"\0",
    }
    for name, content in files.items():
        (folder / name).write_bytes(content)
    fe.scan(folder, errors="warn")
    fe.estimate(folder / "text", by="Chr")


def run(_: argparse.Namespace) -> int:
    if (folder := writable_folder()) is None:
        raise OSError(no_folder())
    with warnings.catch_warnings(action="ignore"), tempfile.TemporaryDirectory() as scratch:
        warnings.simplefilter("always", KernelCacheWarning)
        _arrays()
        _files(Path(scratch))
    say("note", f"the kernels are in {folder}")
    return 0
