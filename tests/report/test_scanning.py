import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import fastEVE as fe
from tests import reference
from tests.samples import assert_same, cohort, text, wide


def chromosomes(frame, sample="007"):
    return [part[sample].to_numpy() for part in frame.partition_by("chrom")]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"K": "auto"},
        {"K": 5, "method": "gls"},
        {"method": "mad"},
        {"method": "ms", "outliers": "drop"},
    ],
)
def test_rows_are_fits(save, options):
    frame = cohort().with_columns(
        pl.when(pl.int_range(pl.len()) == 30).then(9.0).otherwise("007").alias("007")
    )
    rows = fe.scan(save(text(wide(frame))), **options).head(4)
    fit = fe.fit(chromosomes(frame), nan_policy="omit", **options)
    for name in ("n", "missing", "outliers", "K", "sigma", "p_value"):
        assert_allclose(rows[name].to_numpy(), getattr(fit, name))
    assert_allclose(rows.select("ci_low", "ci_high").to_numpy().T, fit.ci())
    first = reference.usable(chromosomes(frame)[0])
    assert rows["sd"][0] == pytest.approx(
        np.std(first[first < 9] if "outliers" in options else first, ddof=1)
    )
    assert rows.select("chromosome", "start", "end").row(2) == ("10", 100_000, 6_000_000)


def test_the_pool(save):
    counts = [
        ("chr1", 50),
        ("chr2", 19),
        ("chr9", 30),
        ("chr23", 40),
        ("chrX", 30),
        ("chrZ", 30),
        ("chrM", 30),
    ]
    frame = cohort(counts)
    path, parts = save(text(wide(frame).reverse())), list(map(reference.usable, chromosomes(frame)))
    table = fe.scan(path, exclude="9").filter(sample="007")
    assert table["chromosome"].to_list() == [*dict(counts), "autosomes"]
    assert table.select("sigma", "note").row(1) == (None, "too short: K=10 needs 20 values")
    pooled, row = [parts[0], parts[3]], table.row(-1, named=True)
    Y = sum(reference.lag_sums(part, 10) for part in pooled) / (2 * 89)
    assert (row["n"], row["missing"]) == (89, 1)
    assert_allclose(
        [row["sigma"] ** 2, row["sd"]], [reference.line(Y)[0], np.concatenate(pooled).std(ddof=1)]
    )
    assert "chr23, which may be coded sex" in row["note"]
    assert "leaves out chr2 " in row["note"]
    medians = fe.scan(path, method="dk", exclude="2,chr9")["sigma"][7] ** 2
    assert medians == pytest.approx(
        np.average([reference.var(part, method="dk") for part in pooled], weights=[49, 40])
    )


def test_a_list_of_K_gives_a_row_for_each(save):
    path = save(text(wide()))
    both = fe.scan(path, K=[5, 10])
    for K in (5, 10):
        assert_same(both.filter(K=K), fe.scan(path, K=K))


def test_a_negative_estimate_is_no_value(save):
    frame = cohort().with_columns((pl.col("pos") * np.pi / 7e6).sin().alias("007"))
    sigma, note = fe.scan(save(text(wide(frame)))).select("sigma", "note").row(0)
    assert sigma is None
    assert "negative" in note


@pytest.mark.usefixtures("chunking")
def test_unplaced_and_repeated_markers_are_left_out_and_reported(save, clean):
    unplaced = wide().head(30).with_columns(Name=pl.col("Name") + "u", Chr=pl.lit("0"))
    with pytest.warns(RuntimeWarning) as caught:
        found = fe.scan(save(text(pl.concat([unplaced, wide(), wide().head(2)]))))
    assert_same(found, clean)
    assert found["note"][4].startswith("30 markers unplaced")
    assert (
        '2 markers of "007", "S 2.b" as repeated (the first of each is kept): '
        f'"{wide()["Name"][0]}"' in str(caught[1].message)
    )


def test_X_after_a_million_numbered_rows(save):
    frame = cohort([("1", 1_000_100), ("X", 50)])
    assert fe.scan(save(text(wide(frame).drop("S 2.b.Log R Ratio"))))["n"].to_list() == [
        1_000_099,
        50,
        1_000_099,
    ]


@pytest.mark.parametrize(
    ("step", "spans"),
    [(None, [(0, 30), (30, 70)]), (15, [(0, 30), (15, 45), (30, 70)]), (40, [(0, 30), (40, 70)])],
)
def test_windows(save, clean, step, spans):
    table = fe.scan(save(text(wide())), window=30, step=step, K=5).filter(sample="007")
    rows, x = table.filter(chromosome="1"), chromosomes(cohort())[0]
    assert rows.select("start", "end").rows() == [
        (100_000 * (a + 1), 100_000 * b) for a, b in spans
    ]
    assert_allclose(rows["sigma"], [fe.std(x[a:b], K=5, nan_policy="omit") for a, b in spans])
    assert table["n"][-1] == clean["n"][4]


def test_many_files(save, clean, tmp_path):
    for name in ("s10.txt", "s9.txt", "more/s1.txt"):
        save(text(wide()), name)
    save("", "bad.txt"), save("", ".hidden")
    with pytest.raises(ValueError, match="bad.txt"):
        fe.scan(tmp_path)
    with pytest.raises(FileNotFoundError, match="absent"):
        fe.scan([tmp_path / "absent"])
    with pytest.warns(RuntimeWarning) as caught:
        table = fe.scan(tmp_path, errors="warn")
    assert [name[-6:] for name in table["file"][::10]] == ["an.txt", "s1.txt", "s9.txt", "10.txt"]
    assert_same(table, pl.concat([clean] * 4))
    assert ["occurs 4 times" in str(warning.message) for warning in caught] == [True, True, False]


def test_a_cluster_gives_the_same_table(save, cluster, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    names = [save(text(wide(cohort(seed=i)).drop("Chr")), f"{i}.txt").name for i in range(5)] + [
        "absent"
    ]
    options = {
        "map": save(text(wide().select("Name", "Chr", "Position")), "map"),
        "errors": "warn",
        "K": 3,
    }
    with pytest.warns(RuntimeWarning) as caught:
        here, there = (
            fe.scan(names, **options),
            fe.scan(names, scheduler=cluster.scheduler.address, **options),
        )
    assert len(here) == 50
    assert_frame_equal(here, there, check_exact=True)
    assert sum("absent: there is no such file" in str(warning.message) for warning in caught) == 2


@pytest.mark.parametrize(
    "change",
    [
        ("\t100000\t", "\t900001\t"),
        ("\nrs", "\nrs_"),
        ("\tX\t4000000", "\tY\t4000000"),
        ("\t0.1", "\t0.3"),
    ],
)
@pytest.mark.filterwarnings("ignore:the sample name")
def test_what_is_remembered_of_one_file_never_leaks_into_the_next(save, change):
    first = text(wide())
    paths = [
        save(content, str(i)) for i, content in enumerate([first, first.replace(*change), first])
    ]
    assert paths[0].read_text() != paths[1].read_text()
    assert_frame_equal(fe.scan(paths, threads=1), pl.concat(map(fe.scan, paths)), check_exact=True)


def test_a_name_that_recurs_at_other_positions_is_kept_and_reported(save, clean):
    genes = wide().with_columns(Name=pl.format("gene{}", pl.int_range(pl.len()) // 8))
    with pytest.warns(RuntimeWarning, match="kept 188 markers.*repeated name"):
        assert_same(fe.scan(save(text(genes))), clean)
