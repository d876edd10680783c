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
            fe.scan(shared / file, map=marker_map, raw=True, **options),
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


def test_bins_without_reads_are_missing(shared):
    expected = pl.read_csv(shared / "expected/amplicon_covered.tsv", separator="\t")
    with pytest.warns(RuntimeWarning, match="as missing, as CNVkit's bins without reads; --raw"):
        found = expected.join(fe.scan(shared / "cnvkit/amplicon.cnr"), ["sample", "chromosome"])
    assert len(found) == len(expected) and found["n"].equals(found["n_right"])
    assert_allclose(found["sigma"], found["eve_k10"], rtol=1e-10)


def test_the_files_of_other_tools(shared, fasteve, monkeypatch):
    monkeypatch.chdir(shared / "reports/genome")
    for name, flags, sigmas, _ in pl.read_csv("expected.tsv", separator="\t").iter_rows():
        ran = fasteve("scan", name, *(flags or "").split())
        assert ran.status == 0 and "cut short" not in ran.err, ran.err
        found = ran.table.filter(chromosome="autosomes")["sigma"]
        assert_allclose(found, list(map(float, sigmas.split())), atol=1e-6, err_msg=name)
    assert "scan the .cnr" in fasteve("scan", "cnvkit-segments.cns").err
    assert "a few values" in fasteve("scan", "freec-spikes_ratio.txt").table["note"][-1]
    assert "same position" in fasteve("scan", "signal.txt", "--map", "no-positions.map").err
    assert "pools 20, which may be" in fasteve("scan", "mouse.txt", "--map", "mouse.bim").out


def test_penncnvs_own_figures(shared):
    found = fe.scan(
        [shared / f"penncnv/{name}.txt" for name in ("father", "offspring")], summary=True
    )
    assert found.select(pl.col("lrr_sd", "mapd").round(4)).rows() == [
        (0.1335, 0.1136),
        (0.1263, 0.1061),
    ]
    assert_allclose(found["waviness"], [0.0184, 0.0171], atol=0.001)
    assert found["flag"].is_null().all()
