"""Genotyping files of realistic size and form."""

from pathlib import Path

import numpy as np
import polars as pl

SIGMA = 0.15
_SLICE = 20_000  # Markers written at a time.


def markers(count: int) -> pl.DataFrame:
    """Return markers in genome order; one in a thousand shares its position with the next."""
    rng = np.random.default_rng(0)
    chromosomes = pl.Series([*map(str, range(1, 23)), "X"]).gather(np.arange(count) * 23 // count)
    frame = pl.DataFrame(
        {"Name": rng.choice(10**7, count, replace=False) + 10**7, "Chr": chromosomes}
    )
    frame = frame.with_columns(
        Name=pl.format("rs{}", pl.col("Name").sort().shuffle(1)),
        Position=rng.integers(1, 9000, count) * (rng.random(count) > 0.001),
    )
    frame = frame.with_columns((pl.col("Position").cum_sum() + 1).over("Chr"))
    return frame.with_columns(pl.col("Name").sort().over("Chr", "Position"))


def _signals(count: int, seed: object) -> dict[str, pl.Series]:
    rng = np.random.default_rng(seed)
    lrr = np.where(rng.random(count) < 1e-4, np.nan, rng.normal(0, SIGMA, count))
    genotypes = pl.Series(["AA", "AB", "BB"]).gather(rng.integers(0, 3, count))
    return {
        "GType": genotypes,
        "Log R Ratio": pl.Series(lrr.round(7)),
        "B Allele Freq": pl.Series(rng.random(count).round(7)),
    }


def penncnv(path: Path, markers: pl.DataFrame, seed: int) -> Path:
    signals = {f"S.{name}": column for name, column in _signals(len(markers), seed).items()}
    markers.with_columns(**signals).write_csv(path, separator="\t")
    return path


def final_report(path: Path, markers: pl.DataFrame, samples: int) -> None:
    by_name = markers.sort("Name").rename({"Name": "SNP Name"})
    with path.open("wb", buffering=0) as out:
        out.write(f"[Header]\nNum SNPs\t{len(markers)}\nNum Samples\t{samples}\n[Data]\n".encode())
        for i in range(samples):
            rows = by_name.with_columns(
                pl.lit(f"S{i}").alias("Sample ID"), **_signals(len(markers), i)
            )
            rows.write_csv(out, separator="\t", include_header=not i)


def wide_table(path: Path, markers: pl.DataFrame, samples: int) -> None:
    with path.open("wb", buffering=0) as out:
        for turn, part in enumerate(markers.iter_slices(_SLICE)):
            signals = {
                f"S{i}.{name}": column
                for i in range(samples)
                for name, column in _signals(len(part), (turn, i)).items()
            }
            part.with_columns(**signals).write_csv(out, separator="\t", include_header=not turn)


def vcf(path: Path, markers: pl.DataFrame, samples: int) -> None:
    header = [
        "##fileformat=VCFv4.2",
        *(f"##contig=<ID={name}>" for name in markers["Chr"].unique(maintain_order=True)),
    ]
    header += [
        f'##FORMAT=<ID={name},Number=1,Type=Float,Description="">' for name in ("BAF", "LRR")
    ]
    fixed = {"REF": "N", "ALT": ".", "QUAL": ".", "FILTER": ".", "INFO": ".", "FORMAT": "BAF:LRR"}
    with path.open("wb", buffering=0) as out:
        out.write("\n".join([*header, ""]).encode())
        for turn, part in enumerate(markers.iter_slices(_SLICE)):
            cells = {}
            for i in range(samples):
                _, lrr, baf = _signals(len(part), (turn, i)).values()
                cells[f"S{i}"] = baf.cast(pl.String) + ":" + lrr.cast(pl.String)
            rows = part.select(
                **{"#CHROM": "Chr", "POS": "Position", "ID": "Name"},
                **{name: pl.lit(text) for name, text in fixed.items()},
                **cells,
            )
            rows.write_csv(out, separator="\t", include_header=not turn)


# With 650,000 markers, this many samples make about 3 GB.
COHORTS = {"Final Report": (final_report, 100), "wide table": (wide_table, 200), "VCF": (vcf, 230)}
