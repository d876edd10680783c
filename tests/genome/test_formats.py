import gzip

import polars as pl
import pytest

import fastEVE as fe
from tests import samples
from tests.samples import assert_same, cohort, long, report, text, vcf, wide

pytestmark = pytest.mark.usefixtures("chunking")
NAMED = long().drop("Chr", "Position").sort("SNP Name", "Sample ID")
MARKERS = cohort().select("name", "chrom", "pos").reverse()
PLINK = MARKERS.select("chrom", "name", cM=0, pos="pos")
MAPS = {
    "pfb": text(MARKERS.select(Name="name", Chr="chrom", Position="pos", PFB=0.5)),
    "SNP_Map": text(
        MARKERS.select(
            Name="name", Chromosome="chrom", Position="pos", SNP=pl.lit("[A/G]")
        ).with_row_index("Index")
    ),
    "bim": text(PLINK.with_columns(a=pl.lit("A"), b=pl.lit("0")), include_header=False),
    "map": text(PLINK, " ", include_header=False),
}


@pytest.mark.parametrize("separator", ["\t", ","])
def test_final_reports_in_any_order(save, clean, separator):
    rows = long().sample(fraction=1, shuffle=True, seed=2).select(reversed(long().columns))
    assert_same(fe.scan(save(report(rows, separator))).sort("sample", maintain_order=True), clean)


def test_samples_whose_markers_differ_in_part(save, clean):
    rows = pl.concat([long()[:300], long()[300:340].reverse(), long()[340:]])
    assert_same(fe.scan(save(report(rows))), clean)


def test_announced_rows(save, clean):
    first = long().head(215)
    assert_same(fe.scan(save(report(first, more="File\t1 of 2\n"))), clean.head(5))
    for rows in (long().head(400), first):
        with pytest.warns(RuntimeWarning, match=f"announces 430 rows.*there are {len(rows)}"):
            fe.scan(save(report(rows)))


def test_a_genotype_matrix_is_refused(save):
    matrix = "[Header]\nNum SNPs\t2\n[Data]\n\tS1\tS2\nrs1\tAB\tAA\nrs2\t--\tBB\n"
    with pytest.raises(ValueError, match='export.*"Log R Ratio"'):
        fe.scan(save(matrix))


@pytest.mark.parametrize("content", MAPS.values(), ids=MAPS)
def test_maps(save, clean, content):
    for signals in (report(NAMED), text(wide().drop("Chr", "Position"))):
        assert_same(fe.scan(save(signals), map=save(content, "map")), clean)


def test_map_faults(save):
    signals = save(report(NAMED))
    with pytest.raises(ValueError, match="--map"):
        fe.scan(signals)
    with pytest.raises(ValueError, match='the file has "rs0".*has "kgp'):
        fe.scan(signals, map=save(MAPS["pfb"].replace("rs", "kgp"), "map"))
    with pytest.warns(RuntimeWarning, match="4 markers.*not in the map"):
        found = fe.scan(signals, map=save(text(PLINK[4:], include_header=False), "map"))
    assert found.filter(chromosome="X")["n"].to_list() == [36, 36]


def rewritten(source, name, mode):
    cyvcf2 = pytest.importorskip("cyvcf2", reason="it has no build for Windows")
    reader = cyvcf2.VCF(str(source))
    writer = cyvcf2.Writer(str(source.with_name(name)), reader, mode)
    for record in reader:
        writer.write_record(record)
    writer.close()
    return source.with_name(name)


@pytest.mark.parametrize(("name", "mode"), [("a.vcf", "w"), ("a.vcf.gz", "wz"), ("a.bcf", "wb")])
def test_vcf_and_bcf(save, clean, name, mode):
    path = rewritten(save(vcf()), name, mode)
    assert_same(fe.scan(path), clean, 1e-5)
    with pytest.raises(ValueError, match="cut short"):
        fe.scan(save(path.read_bytes()[:-28]))


@pytest.mark.parametrize(
    "content",
    [
        vcf().replace("\nX\t", "\n\nX\t") + "\n",
        vcf().replace(":.\t", ":\t"),
        vcf().replace(":.\t", ":NA\t"),
        vcf().replace("\n", " \r\n").encode("utf-16"),
        gzip.compress(vcf().encode()),
    ],
    ids=["blank lines", "empty value", "NA", "UTF-16", "gzip"],
)
def test_vcfs_that_htslib_alone_would_misread(save, clean, content):
    assert_same(fe.scan(save(content)), clean, 1e-5)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        *(
            (":.\t", f":{token}\t", f'line 29: "{token}" in column "007"')
            for token in ("abc", "-", "0,5")
        ),
        (":.\t", ":.\t0:0\t", "line 29: the line has 12 columns"),
        ("ID=LRR", "ID=DP", "no FORMAT/LRR"),
    ],
)
def test_vcf_faults(save, old, new, words):
    with pytest.raises(ValueError, match=words):
        fe.scan(save(vcf().replace(old, new)))


@pytest.mark.parametrize("frame", [wide(), long()], ids=["wide", "long"])
def test_parquet(tmp_path, save, clean, frame):
    frame.write_parquet(path := tmp_path / "t[1]")
    assert_same(fe.scan(path), clean)
    with pytest.raises(ValueError, match="Parquet file is damaged"):
        fe.scan(save(path.read_bytes()[:-20]))


def test_intervals(save, clean):
    bins = cohort().select(chromosome="chrom", start="pos", end=pl.col("pos") + 9, log2="007")
    expected = clean.head(5).with_columns(pl.col("end") + 9)
    bedgraph = text(bins, include_header=False)
    with pytest.warns(RuntimeWarning, match="repeated position"):
        for content, name in (
            (text(bins), "007.cnr"),
            ("#chrom\tstart\tend\tvalue\n" + bedgraph, "007.bg"),
            (gzip.compress(bedgraph.encode()), "007.bedGraph.gz"),
            ('track type=bedGraph name="007"\n' + bedgraph, "t"),
        ):
            assert_same(fe.scan(save(content, name)), expected)


def test_any_table_by_naming_its_columns(save, clean):
    rows = long().rename(
        {"Sample ID": "who", "Chr": "contig", "Position": "where", "Log R Ratio": "signal"}
    )
    with pytest.raises(ValueError, match="--value"):
        fe.scan(path := save(text(rows, ",")))
    with pytest.raises(ValueError, match='no column "sig" for --value'):
        fe.scan(path, value="sig")
    assert_same(fe.scan(path, value="signal", chrom="contig", pos="where", sample="who"), clean)
    assert_same(fe.scan(save(text(cohort())), value=["007", "S 2.b"]), clean)


@pytest.mark.parametrize("other", ["LRR_RAW", "LR", "XLRR", "lrr_"])
def test_a_vcf_field_is_matched_by_its_whole_name(save, clean, other):
    text = samples.vcf().replace("BAF", other)
    samples.assert_same(fe.scan(save(text, "cohort.vcf")), clean)
