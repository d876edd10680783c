"""Real data against the results of the authors' R package."""

import polars as pl
import pytest
from numpy.testing import assert_allclose

import fastEVE as fe

COLUMNS = {
    "eve_k10": ({}, "sigma"),
    "n": ({}, "n"),
    "sd": ({}, "sd"),
    "tuned_k": ({"K": "tuned"}, "K"),
    "eve_tuned": ({"K": "tuned"}, "sigma"),
    "ms_k10": ({"method": "ms"}, "sigma"),
    **{method: ({"method": method}, "sigma") for method in ("mad", "dk", "rice")},
}
LAYOUTS = [
    "wide.txt",
    "wide_decimal_comma.txt",
    "wide_written_by_r.txt",
    "final_report.csv",
    "final_report_needs_map.txt",
    "cohort.vcf",
]


@pytest.mark.parametrize(
    "file",
    [
        "penncnv/father.txt",
        "penncnv/offspring.txt",
        "cnvkit/amplicon.cnr",
        *(f"layouts/{name}" for name in LAYOUTS),
    ],
)
def test_genomes(shared, file):
    expected = pl.read_csv(shared / "expected/genome.tsv", separator="\t")
    expected = expected.filter(file="layouts/*" if "layouts" in file else file)
    marker_map = shared / "layouts/SNP_Map.txt" if "needs_map" in file else None
    for name, (options, column) in COLUMNS.items():
        found = expected.select("sample", "chromosome").join(
            fe.scan(shared / file, map=marker_map, **options),
            ["sample", "chromosome"],
            "left",
            maintain_order="left",
        )
        assert len(found) >= 4
        assert_allclose(
            found[column], expected[name], rtol=1e-6 if "vcf" in file else 1e-10, err_msg=name
        )


def test_labor(shared):
    first, second = (pl.read_csv(shared / f"labor/lp{i}.csv") for i in (1, 2))
    series = first[:131].select("DUR", "NDUR").hstack(second[160:291].select("BUS", "NFBUS", "NFC"))
    expected = pl.read_csv(shared / "expected/labor.tsv", separator="\t")
    for name, (options, column) in COLUMNS.items():
        if name != "sd":
            assert_allclose(
                getattr(fe.fit(series, **options), column).row(0), expected[name], rtol=1e-10
            )


def test_the_offsprings_spike(shared):
    row = fe.scan(shared / "penncnv/offspring.txt", outliers="drop").filter(chromosome="20")
    assert 0.115 < row["sigma"].item() < 0.119


def test_a_map_that_lacks_markers(shared):
    with pytest.warns(RuntimeWarning, match="4 markers.*not in the map"):
        fe.scan(shared / "penncnv/father.txt", map=shared / "penncnv/example.pfb")
