"""One file of each kind, from its path to the table, with every thread that the machine has."""

import gzip
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import fastEVE as fe

from .. import generate, peers
from ..measure import Row, Scale, agree, race, within

_READ = "Polars reading the needed columns"


@contextmanager
def _folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        yield Path(folder)


def _rewritten(path: Path, name: str, content: bytes) -> Path:
    path.with_name(name).write_bytes(content)
    return path.with_name(name)


def _gzipped(path: Path) -> Path:
    return _rewritten(path, f"{path.name}.gz", gzip.compress(path.read_bytes(), 1))


def _checked_scan(path: Path) -> Any:
    agree(fe.scan(path).filter(chromosome="autosomes")["sigma"].median(), generate.SIGMA, 0.05)
    return partial(fe.scan, path)


def tables(scale: Scale) -> Iterator[Row]:
    markers, samples = generate.markers(scale(650_000, 6500)), 10

    def row(
        work: str, path: Path, target: float, columns: list[str] = peers.COLUMNS, **options: Any
    ) -> Row:
        rounds = scale.rounds if path.stat().st_size < 10**8 else min(scale.rounds, 3)
        read = partial(peers.polars_read, path, columns, **options)
        return within(work, race({"ours": _checked_scan(path), _READ: read}, rounds), _READ, target)

    with _folder() as folder:
        one = generate.penncnv(folder / "one.txt", markers, 0)
        yield row("scan of one 650,000-marker file", one, 1.7)
        yield row(
            "the same with NA",
            _rewritten(one, "na.txt", one.read_bytes().replace(b"NaN", b"NA")),
            1.7,
            null_values="NA",
        )
        yield row(
            "the same with decimal commas",
            _rewritten(
                one, "commas.txt", one.read_bytes().replace(b".", b",").replace(b"S,", b"S.")
            ),
            2,
            decimal_comma=True,
        )
        yield row("the same, gzipped", _gzipped(one), 2)
        calls = {"ours": partial(fe.scan, one, summary=True), "a plain scan": partial(fe.scan, one)}
        yield within("the first, with --summary", race(calls, scale.rounds), "a plain scan", 1.5)

        generate.final_report(report := folder / "report.txt", markers, samples)
        needed = ["SNP Name", "Sample ID", "Chr", "Position", "Log R Ratio"]
        yield row("a Final Report of 10 such samples", report, 1.7, needed, skip_lines=4)
        yield row("the same, gzipped", _gzipped(report), 2, needed, skip_lines=4)
        generate.wide_table(wide := folder / "wide.txt", markers, 2 * samples)
        needed = ["Chr", "Position", *(f"S{i}.Log R Ratio" for i in range(2 * samples))]
        yield row("a wide table of 20 such samples", wide, 1.7, needed)


def variant_calls(scale: Scale) -> Iterator[Row]:
    if not shutil.which("bcftools"):
        print("bcftools is not installed, so VCF and BCF have no peer", file=sys.stderr)
        return
    peer = "bcftools view -Ou"

    def view(path: Path, *flags: object) -> None:
        subprocess.run(["bcftools", "view", path, *flags], check=True, stdout=subprocess.DEVNULL)

    with _folder() as folder:
        for samples, count, targets in ((200, 50_000, (1, 2)), (1, 650_000, (1.5, 5))):
            generate.vcf(text := folder / "a.vcf", generate.markers(scale(count, 6500)), samples)
            view(text, "-Ob", "-o", binary := folder / "a.bcf")
            for name, path, target in zip(
                ("text VCF", "BCF"), (text, binary), targets, strict=True
            ):
                seconds = race(
                    {"ours": _checked_scan(path), peer: partial(view, path, "-Ou")},
                    min(scale.rounds, 5),
                )
                yield within(f"{name}, {samples} x {count:,}", seconds, peer, target)


def _write_long(path: Path, rows: int) -> None:
    keys = pl.format("sensor{}", pl.int_range(rows) % max(rows // 1000, 2))
    values = pl.Series(np.random.default_rng(0).normal(20, 1, rows).round(4))
    pl.select(sensor=keys, value=values).write_csv(path)


def _write_wide(path: Path, columns: int) -> None:
    cells = pl.Series(np.random.default_rng(0).normal(20, 1, 40 * columns).round(4)).cast(pl.String)
    lines = [",".join(f"c{i}" for i in range(columns)), *cells.reshape((40, columns)).arr.join(",")]
    path.write_text("\n".join([*lines, ""]))


def _write_log(path: Path, rows: int, between: str) -> None:
    values = np.random.default_rng(0).normal(20, 1, rows).round(4).tolist()
    lines = (f"{i},{x},5\n" + between * (i % 50 == 49) for i, x in enumerate(values))
    path.write_text("t,x,y\n" + "".join(lines))


def series(scale: Scale) -> Iterator[Row]:
    def by_group(path: Path) -> Any:
        return pl.read_csv(path).group_by("sensor").agg(pl.col("value").std())

    kinds = (
        (
            "estimate --by, 1e7 rows, 10,000 keys",
            _write_long,
            10_000_000,
            {"by": "sensor"},
            "Polars reading, and std by group",
            by_group,
            2,
        ),
        (
            "estimate, 50,000 columns of 40 rows",
            _write_wide,
            50_000,
            {},
            "Polars reading them",
            pl.read_csv,
            3,
        ),
    )
    with _folder() as folder:
        for work, write, size, options, peer, theirs, target in kinds:
            write(path := folder / "a.csv", scale(size))
            write(large := folder / "b.csv", 10 * scale(size))
            ours = partial(fe.estimate, path, **options)
            agree(ours()["sigma"].median(), 1, 0.1)
            yield within(
                work,
                race({"ours": ours, peer: partial(theirs, path)}, min(scale.rounds, 5)),
                peer,
                target,
            )
            calls = {"ours": partial(fe.estimate, large, **options), "that size": ours}
            yield within("the same, ten times the size", race(calls, 1), "that size", 12)

        peer, calls = "blank lines in their place", {}
        for name, line in (("ours", "warming up, wait\n"), (peer, "\n")):
            _write_log(path := folder / f"{name}.csv", scale(500_000), line)
            calls[name] = partial(fe.estimate, path, skip_bad_lines=True)
        work = "estimate --skip-bad-lines, a message after every 50 rows"
        yield within(work, race(calls, min(scale.rounds, 5)), peer, 2)
