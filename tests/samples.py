"""A small cohort, written in every layout."""

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

SAMPLES = ["007", "S 2.b"]


def cohort(counts=(("1", 70), ("2", 45), ("10", 60), ("X", 40)), seed=0):
    """Markers in genome order, two of them at one position, with a column for each sample."""
    rng = np.random.default_rng(seed)
    chrom = np.repeat(*zip(*counts, strict=True))
    names = [f"rs{i}" for i in rng.permutation(len(chrom))]
    names[7:9] = sorted(names[7:9])
    pos = np.concatenate([100_000 * np.arange(1, count + 1) for _, count in counts])
    pos[8] = pos[7]
    values = rng.normal(0, 0.2, (len(SAMPLES), len(chrom))).round(5)
    values[0, 20] = np.nan
    return pl.DataFrame(
        {"name": names, "chrom": chrom, "pos": pos, **dict(zip(SAMPLES, values, strict=True))}
    )


def wide(frame=None):
    frame = cohort() if frame is None else frame
    columns = {"Name": "name", "Chr": "chrom", "Position": "pos"}
    for sample in SAMPLES:
        columns |= {f"{sample}.Log R Ratio": sample, f"{sample}.B Allele Freq": pl.lit(0.5)}
    return frame.select(**columns)


def long(frame=None):
    frame = cohort() if frame is None else frame
    rows = frame.unpivot(SAMPLES, index=["name", "chrom", "pos"])
    return rows.rename(
        {
            "name": "SNP Name",
            "variable": "Sample ID",
            "chrom": "Chr",
            "pos": "Position",
            "value": "Log R Ratio",
        }
    )


def text(frame, separator="\t", **options):
    return frame.write_csv(separator=separator, **options)


def report(rows, separator="\t", markers=215, more=""):
    header = f"[Header]\nGSGT Version\t2.0.4\nNum SNPs\t{markers}\nNum Samples\t2\n{more}[Data]\n"
    return header.replace("\t", separator) + text(rows, separator)


def vcf(frame=None):
    frame = cohort() if frame is None else frame
    lines = [
        "##fileformat=VCFv4.2",
        *(f"##contig=<ID={chrom}>" for chrom in frame["chrom"].unique(maintain_order=True)),
    ]
    lines += [
        f'##FORMAT=<ID={field},Number=1,Type=Float,Description="">' for field in ("BAF", "LRR")
    ]
    lines.append(
        "\t".join(
            ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *SAMPLES]
        )
    )
    for name, chrom, pos, *values in frame.iter_rows():
        cells = [f"0.5:{value}".replace("nan", ".") for value in values]
        lines.append("\t".join([chrom, str(pos), name, "N", ".", ".", ".", ".", "BAF:LRR", *cells]))
    return "\n".join(lines) + "\n"


def assert_same(found, expected, tolerance=1e-12):
    found, expected = (table.drop("file", "note") for table in (found, expected))
    assert found.columns == expected.columns
    for name in found.columns:
        if found[name].dtype.is_float():
            np.testing.assert_allclose(
                found[name].to_numpy(), expected[name].to_numpy(), rtol=tolerance
            )
        else:
            assert_frame_equal(found.select(name), expected.select(name))
