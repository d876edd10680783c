"""What the labels of chromosomes and of columns mean, each with its near miss."""

import numpy as np
import polars as pl
import pytest

import fastEVE as fe

ROMANS = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]


def genome(labels, columns=("Log2Ratio",)):
    rng, count = np.random.default_rng(0), 100 * len(labels)
    values = {name: rng.normal(0, 0.1 * i, count) for i, name in enumerate(columns, 1)}
    places = {
        "Chr": np.repeat(labels, 100),
        "Position": np.tile(np.arange(1, 101) * 9, len(labels)),
    }
    return pl.DataFrame(places | values).write_csv(separator="\t").encode()


@pytest.mark.usefixtures("chunking")
@pytest.mark.parametrize(
    ("labels", "pooled"),
    [
        (ROMANS, 12),
        ([f"chr{name}" for name in [*ROMANS, "Y", "M"]], 12),
        ([*ROMANS[:5], "X"], 5),
        (["1", "2", "255"], 2),
        (["chr1", "chr2", "chrY_random"], 2),
        (["1", "2", "254", "255"], 4),
    ],
)
def test_which_chromosomes_are_pooled(fasteve, labels, pooled):
    table = fasteve("scan", stdin=genome(labels)).table
    assert table.row(-1, named=True)["n"] == 100 * pooled


def test_roman_numerals_go_in_order(fasteve):
    table = fasteve("scan", stdin=genome(sorted(ROMANS))).table
    assert table["chromosome"].to_list() == [*ROMANS, "autosomes"]


def test_affymetrix_has_a_code_for_unplaced(fasteve):
    assert "100 markers unplaced" in fasteve("scan", stdin=genome(["1", "255"])).table["note"][-1]


@pytest.mark.parametrize(
    ("columns", "values", "samples"),
    [
        (["cell1", "gc", "cell2"], ["cell*"], ["cell1", "cell2"]),
        (["Cell1", "gc"], ["cell*"], ["Cell1"]),
        (["cell", "cell2"], ["cell*"], ["cell", "cell2"]),
        (["a", "b"], ["*"], ["a", "b"]),
        (["a1", "a2", "b1"], ["b?", "*[12]"], ["b1", "a1", "a2"]),
        (["r[1]", "r1"], ["r[1]", "r1"], ["r[1]", "r1"]),
        (["cell*", "cell1"], ["cell*"], ["in"]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*leaves out 1 column of numbers")
def test_a_pattern_names_a_column_for_each_sample(save, columns, values, samples):
    table = fe.scan(save(genome(["1"], columns)), value=values)
    assert table.filter(chromosome="autosomes")["sample"].to_list() == samples


def test_a_pattern_that_fits_nothing_is_an_error(fasteve):
    ran = fasteve("scan", "--value", "x*", stdin=genome(["1"], ["cell1"]))
    assert (ran.status, 'no column "x*"' in ran.err) == (1, True)


@pytest.mark.parametrize(
    ("columns", "advice"),
    [
        (["gc", "cell1", "cell2", "cell3"], "--value 'cell*'"),
        (["AAAC-1", "AAAG-1x", "ACGT", "CCGT", "TTGA"], "--value '*'"),
        (["ratio", "gc"], "--value ratio"),
        (["File1R", "File1A", "File2R", "File2A"], "--value File1R"),
    ],
)
def test_the_error_advises_a_pattern(fasteve, columns, advice):
    assert fasteve("scan", stdin=genome(["1"], columns)).err.endswith(f"{advice}\n")


@pytest.mark.parametrize("other", ["M", "chrM", "MT", "chrMT", "X", "chrY", "XY", "Z", "W", "PAR1"])
@pytest.mark.parametrize("autosomes", [["chr1", "chr2"], ["left", "right"]])
def test_what_is_no_autosome_is_left_out_and_is_no_contig(fasteve, autosomes, other):
    pooled = fasteve("scan", stdin=genome([*autosomes, other])).table.row(-1, named=True)
    assert (pooled["n"], pooled["note"]) == (200, None)
