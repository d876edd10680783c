"""Each tool's layout, written from the sample cohort, and what is refused."""

import gzip
import io
import lzma
import re
import shlex
import zipfile

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import fastEVE as fe
from fastEVE._genome.chromosomes import may_be_sex
from fastEVE._tables.source.compression import zstd
from tests import reference
from tests.genome.test_formats import rewritten
from tests.samples import assert_same, cohort, long, report, text, vcf, wide

pytestmark = pytest.mark.usefixtures("chunking")
BINS = (
    cohort()
    .select(
        "name",
        "chrom",
        start=1000 * pl.int_range(pl.len()).over("chrom") + 1,
        a=pl.col("S 2.b"),
        b=2 * pl.col("S 2.b"),
    )
    .with_columns(
        end=pl.col("start") + 999,
        count=(100 + 100 * pl.col("a")).round().cast(int),
        ratio=2 ** pl.col("a"),
    )
)
GAPS = [5, 6, 80]


def sigma(column, gaps=()):
    frame = BINS.with_columns(BINS[column].cast(float).scatter(list(gaps), None)) if gaps else BINS
    parts = [
        reference.usable(part[column].to_numpy())
        for part in frame.filter(pl.col("chrom") != "X").partition_by("chrom")
    ]
    return (
        reference.line(sum(reference.lag_sums(x, 10) for x in parts) / (2 * sum(map(len, parts))))[
            0
        ]
        ** 0.5
    )


def rows(form, head="", code=None, frame=BINS):
    def line(i, row):
        return form.format(
            **row,
            i=i,
            v=code if i in GAPS else row["a"],
            r=code if i in GAPS else row["ratio"],
            depth=0 if i in GAPS else 9,
            control=int(i in GAPS),
        )

    return (
        "\n".join([head, *(line(i, row) for i, row in enumerate(frame.iter_rows(named=True))), ""])
        .lstrip("\n")
        .replace("|", "\t")
    )


INTERVAL, LOCUS = "{chrom}|{start}|{end}", "{chrom}:{start}-{end}"
CONTIGS = (
    "@HD|VN:1.6\n" + "".join(f"@SQ|SN:c{i}|LN:9\n" for i in range(3000)) + "@RG|ID:G|SM:case\n"
)
AGILENT = (
    "TYPE|text\nFEPARAMS|Protocol_Name\nDATA|x\n*\n"
    "TYPE|integer|text|text|float|float\n"
    "FEATURES|ControlType|ProbeName|SystematicName|PositionX|LogRatio"
)
FIXED = "".join(
    f"fixedStep chrom={chrom} start=1 step=1e+03 span=1000\n" + rows("{a}", frame=part)
    for (chrom,), part in BINS.partition_by("chrom", as_dict=True).items()
)
VARIABLE = "".join(
    f"variableStep chrom={chrom}\n" + rows("{start} {b}", frame=part)
    for (chrom,), part in BINS.partition_by("chrom", as_dict=True).items()
)
# The content, its samples' columns, and the tool whose rule makes the gaps missing.
LAYOUTS = {
    "CNVkit": (
        rows(INTERVAL + "|g|{v}|1", "chromosome|start|end|gene|log2|weight", -20),
        {"in": "a"},
        "CNVkit",
    ),
    "CNVkit, by depth": (
        rows(INTERVAL + "|g|{depth}|{v}", "chromosome|start|end|gene|depth|log2", -9),
        {"in": "a"},
        "CNVkit",
    ),
    "QDNAseq": (
        rows(
            INTERVAL + f"|{LOCUS}|{{v}}",
            "#type=COPY_NUMBER\n#track coords=1\nchromosome|start|end|feature|lib",
            -1021.99,
        ),
        {"lib": "a"},
        "QDNAseq",
    ),
    "QDNAseq, TSV": (
        rows(f"{LOCUS}|{INTERVAL}|{{v}}", "feature|chromosome|start|end|lib", -1022),
        {"lib": "a"},
        "QDNAseq",
    ),
    "QDNAseq, BED": (
        rows(f"{INTERVAL}|{LOCUS}|{{v}}|+", 'track name="lib" description="x"', -1022),
        {"lib": "a"},
        "QDNAseq",
    ),
    "FREEC": (
        rows("{chrom}|{start}|{r}|1|2", "Chromosome|Start|Ratio|MedianRatio|CopyNumber", -1),
        {"in": "ratio"},
        "FREEC",
    ),
    "GATK": (
        rows(INTERVAL + "|{v}", CONTIGS + "CONTIG|START|END|LOG2_COPY_RATIO", -29.897353),
        {"case": "a"},
        "GATK",
    ),
    "GATK counts": (
        rows(INTERVAL + "|{count}", CONTIGS + "CONTIG|START|END|COUNT"),
        {"case": "count"},
        None,
    ),
    "Agilent": (
        rows("DATA|{control}|{name}|" + LOCUS + "|{i}.5|{v}", AGILENT, 3),
        {"in": "a"},
        "Agilent",
    ),
    "DRAGEN": (
        rows(INTERVAL + "|{name}|{a}|5", "#x\ncontig|start|stop|name|T 1|improper_pairs"),
        {"T 1": "a"},
        None,
    ),
    "ichorCNA": (
        rows(INTERVAL + "|{a}", "chr|start|end|log2_TNratio_corrected"),
        {"in": "a"},
        None,
    ),
    "ASCAT": (rows("{name}|{chrom}|{start}|{a}|{b}", "|chrs|pos|A|B"), {"A": "a", "B": "b"}, None),
    "ASCAT, as R writes": (
        rows('"{name}"|"{chrom}"|{start}|{a}', '"Chromosome"|"Position"|"A"'),
        {"A": "a"},
        None,
    ),
    "Affymetrix": (
        rows(
            "{name}|{chrom}|{start}|2|{a}",
            "#%x=1\nProbeSet|Chromosome|Chromosomal Position|CNState|Log2Ratio",
        ),
        {"in": "a"},
        None,
    ),
    "bcftools": (
        rows("{chrom}|{start}|0.5|{a}", "# [1]Chromosome|[2]Position|[3]BAF|[4]LRR"),
        {"in": "a"},
        None,
    ),
    "bcftools query": (
        rows("{chrom}|{start}|{a}|{b}", "#[1]CHROM|[2]POS|[3]A:LRR|[4]B:LRR"),
        {"A": "a", "B": "b"},
        None,
    ),
    "mosdepth": (rows(INTERVAL + "|{name}|{ratio}"), {"in": "ratio"}, None),
    "samtools depth": (rows("{chrom}|{i}|{count}"), {"in": "count"}, None),
    "samtools depth, two": (
        rows("{chrom}|{i}|{count}|{count}"),
        {"in.1": "count", "in.2": "count"},
        None,
    ),
    "samtools depth -H": (rows("{chrom}|{i}|{count}", "#CHROM|POS|d/x.bam"), {"x": "count"}, None),
    "one column of places": (
        rows(LOCUS + "|{a}", "where|LRR", frame=BINS.reverse()),
        {"in": "a"},
        None,
    ),
    "tracks": (
        rows(INTERVAL + "|{a}", "browser hide all\ntrack name=T")
        + rows(INTERVAL + "|{b}", "track type=bedGraph name='N 1'"),
        {"T": "a", "N 1": "b"},
        None,
    ),
    "WIG": (FIXED, {"in": "a"}, None),
    "WIG tracks": (
        f"track type=wiggle_0 name=A\n{FIXED}\n#x\ntrack name=B\n{VARIABLE}",
        {"A": "a", "B": "b"},
        None,
    ),
}


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(("content", "samples", "tool"), LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(fasteve, save, content, samples, tool, end):
    ran = fasteve("scan", path := save(content.replace("\n", end)))
    assert ran.status == 0, ran.err
    found = ran.table.filter(chromosome="autosomes")
    assert found["sample"].to_list() == list(samples)
    assert_allclose(
        found["sigma"], [sigma(column, GAPS if tool else ()) for column in samples.values()]
    )
    assert found["missing"][0] == (3 if tool else 0)
    assert re.fullmatch(f".*counted 3 values as missing.*{tool}.*\n" if tool else "", ran.err)
    on_another_scale = tool == "Agilent" or {"count", "ratio"} & set(samples.values())
    assert ("--log2" in (found["note"][0] or "")) == bool(on_another_scale)
    if tool:
        assert fe.scan(path, raw=True)["missing"].sum() == 0


def test_log2(save):
    with pytest.warns(RuntimeWarning, match="FREEC"):
        found = fe.scan(save(LAYOUTS["FREEC"][0]), log2=True)
    assert (found["sigma"][-1], found["note"][-1]) == (pytest.approx(sigma("a", GAPS)), None)
    found = fe.scan(save(rows(INTERVAL + "|{r}", code=0)), log2=True)
    assert (
        found["sigma"][-1] == pytest.approx(sigma("a", GAPS))
        and "3 values of 0" in found["note"][-1]
    )
    with pytest.warns(RuntimeWarning, match="--log2 does not apply"):
        assert fe.scan(save(LAYOUTS["ichorCNA"][0]), log2=True)["sigma"][-1] == pytest.approx(
            sigma("a")
        )


def test_bigwig(tmp_path, monkeypatch):
    pybigtools = pytest.importorskip("pybigtools", reason="it has no wheel for this Python")
    monkeypatch.chdir(tmp_path)  # It takes C:\... for a URL.
    intervals = BINS.sort("chrom", "start").select("chrom", "start", "end", "a").rows()
    pybigtools.open("a.bw", "w").write(dict.fromkeys(BINS["chrom"], 10**6), intervals)
    found = fe.scan(tmp_path / "a.bw")
    assert found.select("sample", "start", "end").row(0) == ("a", 1, 70_000)
    assert found["sigma"][-1] == pytest.approx(sigma("a"), rel=1e-6)


@pytest.mark.parametrize(
    "marker_map",
    [
        rows(
            "{name}-1,{name},{chrom},{start}",
            "Illumina, Inc.\n[Heading]\nLoci Count ,215\n[Assay]\nIlmnID,Name,Chr,MapInfo",
        )
        + "[Controls]\n1,Staining\n",
        rows("{chrom}|{start}|{name}|A|G", "##x\n#CHROM|POS|ID|REF|ALT"),
    ],
    ids=["manifest", "pvar"],
)
def test_a_series_matrix_with_maps(save, marker_map):
    top = (
        '!Series_title|"t"\n\n'
        + '!Sample_x|"a"|"b"\n' * 200
        + '!series_matrix_table_begin\n"ID_REF"|"GSM1"|"GSM2"'
    )
    matrix = rows('"{name}"|{a}|{b}', top, frame=BINS.sort("name")) + "!series_matrix_table_end\n"
    found = fe.scan(save(matrix), map=save(marker_map, "map")).filter(chromosome="autosomes")
    assert_allclose(found["sigma"], [sigma("a"), sigma("b")])


def zipped(**members):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def test_compressions(save, clean):
    tidy = text(wide()).encode()
    frames = zstd.compress(tidy[:999]) + zstd.compress(tidy[999:])
    for content in (frames, zipped(a=tidy, **{"__MACOSX/._a": b"x"}), zipped(a=frames)):
        assert_same(fe.scan(save(content)), clean)
        with pytest.raises(ValueError, match="cut short"):
            fe.scan(save(content[:-30]))
    with pytest.raises(ValueError, match="holds 2 files"):
        fe.scan(save(zipped(a=tidy, b=tidy)))
    bcf = rewritten(save(vcf()), "a.bcf", "wbu").read_bytes()
    assert_same(fe.scan(save(lzma.compress(bcf))), clean, 1e-5)


@pytest.mark.filterwarnings("ignore:the sample name")
@pytest.mark.parametrize("index", [False, True])
def test_replicates_are_samples(save, clean, index):
    both = long().with_columns(
        **{"Sample Index": pl.col("Sample ID").rle_id(), "Sample ID": pl.lit("007")}
    )
    found = fe.scan(
        save(report(both.sort("SNP Name", "Sample Index") if index else both.drop("Sample Index")))
    )
    assert_same(found, clean.with_columns(sample=pl.lit("007")))


@pytest.mark.parametrize("name", ["{}", "."])
def test_a_record_split_by_allele_counts_once(save, clean, name):
    twins = (
        cohort()
        .gather_every(3, 1)
        .with_columns(name=pl.lit(".") if name == "." else pl.col("name") + "x")
    )
    with pytest.warns(RuntimeWarning, match="left out 72 markers.*repeating the value"):
        assert_allclose(fe.scan(save(vcf(pl.concat([cohort(), twins]))))["n"], clean["n"])


@pytest.mark.parametrize("mode", ["w", "wb"])
def test_integer_fields_and_sentinels(save, mode):
    depth = cohort().with_columns(
        (pl.col("007", "S 2.b") * 50 + 100).round().cast(int, strict=False)
    )
    content = (
        vcf(depth)
        .replace("ID=LRR,Number=1,Type=Float", "ID=DP,Number=1,Type=Integer")
        .replace(":LRR", ":DP")
        .replace("None", ".")
    )
    found = fe.scan(rewritten(save(content), "a", mode), value="DP")
    assert found["sigma"][0] == pytest.approx(fe.std(depth["007"][:70], nan_policy="omit"))
    assert found["missing"][0] == 1 and "counts" in found["note"][4]
    coded = rewritten(save(vcf().replace(":.\t", ":-99.9\t")), "b", mode)
    assert fe.scan(coded, na=-99.9)["missing"][0] == 1


def test_what_vcf_allows(save, clean):
    content = (
        vcf(cohort().with_columns(pl.col("pos") + 2**33))
        .replace("BAF:LRR", "GT:LRR")
        .replace("0.5:", "|0|1:")
    )
    assert_same(fe.scan(save(content)), clean.with_columns(pl.col("start", "end") + 2**33))
    reordered = re.sub(r"0\.5:([^\t\n]+)", r"\1", vcf()).replace("BAF:LRR", "LRR:BAF")
    assert_same(fe.scan(save(reordered)), clean)


@pytest.mark.slow
def test_no_altered_byte_of_a_bcf_gets_past_the_bounds(save, rng):
    data = rewritten(save(vcf(cohort([("1", 30)]))), "a.bcf", "wbu").read_bytes()
    data, refused = gzip.decompress(data), 0  # Else only the checksum would be tried.
    for place in rng.integers(len(data) - 1500, len(data), 150):
        with pytest.warns(RuntimeWarning, match="^") as caught:
            fe.scan([save(data[:place] + b"\xf7" + data[place + 1 :]), "absent"], errors="warn")
        assert not any("cannot be read (" in str(warning.message) for warning in caught)
        refused += any("copy it again" in str(warning.message) for warning in caught)
    assert refused > 20


@pytest.mark.parametrize(
    "header",
    ["chromosome|start|end|gene|log2|probes", "chrom|loc.start|loc.end|ID|seg.mean|num.mark"],
)
def test_segment_means_are_refused_or_skipped(fasteve, save, header):
    path = save(rows(INTERVAL + "|g|{a}|9", header), "d/a.txt")
    save(text(wide()), "d/b.txt")
    alone, in_folder = fasteve("scan", path), fasteve("scan", "d")
    assert (alone.status, alone.out, "segment means" in alone.err) == (1, "", True)
    assert (in_folder.status, len(in_folder.table)) == (0, 10)
    assert f"skipped {path.relative_to(path.parents[1])}" in in_folder.err


@pytest.mark.parametrize(
    "content",
    [
        rows("{i}|{chrom}|{start}|{count}|{a}|{b}", "row|seq|where at|reads|my signal|other"),
        rows("{chrom}|{start}|{a}"),
    ],
    ids=["headed", "bare"],
)
def test_a_near_miss_gets_flags_that_read_it(fasteve, save, content):
    ran = fasteve("scan", path := save(content))
    assert ran.status == 1 and ('"other"' in ran.err or "row|" not in content.replace("\t", "|"))
    flags = shlex.split(ran.err.split("as in ")[1])
    assert fasteve("scan", path, *flags).table["sigma"][-1] == pytest.approx(sigma("a"))


def test_no_advice_reads_markers_in_the_order_of_their_names(fasteve, save):
    ran = fasteve("scan", save(rows("{i}|{name}|{a}", "Index|ID|Signal", frame=BINS.sort("name"))))
    assert "--map" in ran.err and "--marker ID" in ran.err
    assert "estimate" not in ran.err and "--pos" not in ran.err


def test_positions_that_give_no_order(save):
    with pytest.raises(ValueError, match="same position"):
        fe.scan(save(text(wide().with_columns(Position=0))))
    with pytest.warns(RuntimeWarning, match="many markers share a position"):
        found = fe.scan(save(text(wide().with_columns(pl.col("Position") // 10**6))))
    assert "may not be the genome's" in found["note"][4]


@pytest.mark.parametrize(
    ("labels", "coded", "suspects"),
    [
        ([1, 20], True, [20]),
        ([3, 11, 20], False, []),
        (range(1, 22), False, [20, 21]),
        (range(1, 23), True, []),
        (range(1, 27), True, [23, 24, 25, 26]),
        ([*range(1, 30), "X"], False, []),
        (range(1, 32), True, [30, 31]),
        (range(1, 20), True, [19]),
    ],
)
def test_coded_sex_chromosomes(labels, coded, suspects):
    assert (
        np.array(list(labels), object)[may_be_sex(list(map(str, labels)), coded)].tolist()
        == suspects
    )
