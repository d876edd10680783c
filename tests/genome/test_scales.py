"""What is guessed of a genome file, and whether the advice on it works when it is followed."""

import csv
import gzip
import re
import shlex

import numpy as np
import polars as pl
import pytest

import fastEVE as fe
from fastEVE._genome.chromosomes import lesser_contigs
from fastEVE._genome.signals import track_name
from tests.genome.test_formats import rewritten
from tests.samples import cohort, text, vcf, wide

NOISE = np.random.default_rng(0).normal(0, 0.2, 200)
SIGMA = pytest.approx(fe.std(NOISE), rel=1e-4)


def table(values, head="Chr\tPosition\tval", chrom=1, before=""):
    lines = [f"{before}{chrom}\t{100 * i + 1}\t{x:.6g}\n" for i, x in enumerate(values)]
    return (f"{head}\n" if head else "") + "".join(lines)


def pooled(ran):
    return ran.table.filter(chromosome="autosomes")


@pytest.mark.usefixtures("chunking")
@pytest.mark.parametrize("order", [1, -1])
def test_the_first_sample_does_not_decide_the_scale(fasteve, save, order):
    parts = [table(NOISE + 1, "", before="gain\t"), table(NOISE, "", before="plain\t")][::order]
    path = save("Sample\tChr\tPosition\tval\n" + "".join(parts))
    assert pooled(fasteve("scan", path, "--value", "val"))["note"].to_list() == [None, None]
    ran = fasteve("scan", path, "--value", "val", "--log2")
    assert pooled(ran)["sigma"].to_list() == [SIGMA] * 2 and "was refused" in ran.err
    assert pooled(ran)["note"].str.contains("not converted").all()


@pytest.mark.usefixtures("chunking")
def test_negative_values_on_y_do_not_stop_a_conversion(fasteve, save):
    path = save(table(NOISE / 50, chrom="Y") + table(2**NOISE, ""))
    assert pooled(fasteve("scan", path, "--value", "val", "--log2"))["sigma"].item() == SIGMA


def bins(values, head, name="{i}"):
    rows = (
        f"1\t{9 * i + 1}\t{9 * i + 9}\t{name.format(i=i)}{x:.6g}\n" for i, x in enumerate(values)
    )
    return head + "".join(rows)


@pytest.mark.parametrize(
    "content",
    [
        bins(NOISE + 7.7, "chromosome\tstart\tend\tfeature\ts1\n", "b{i}\t"),
        bins(NOISE + 7.7, "", ""),
        bins(NOISE + 1, "chrom\tstart\tend\tlog2\n", ""),
    ],
)
def test_logs_are_not_advised_to_take_logs(fasteve, save, content):
    assert pooled(fasteve("scan", save(content))).select("sigma", "note").row(0) == (SIGMA, None)


def test_gatk(save):
    head = "@HD\tVN:1.6\n@RG\tID:G\tSM:case\nCONTIG\tSTART\tEND\t"
    found = fe.scan(save(bins(2 * 2**NOISE, head + "LINEAR_COPY_RATIO\n", "")), log2=True)
    assert found.select("sample", "sigma").row(-1) == ("case", SIGMA)
    with pytest.warns(RuntimeWarning, match="counted 2 values as missing"):
        found = fe.scan(save(bins([-29.1, -24, *NOISE], head + "LOG2_COPY_RATIO\n", "")))
    assert found["sigma"][-1] == SIGMA


@pytest.mark.parametrize(
    ("kept", "others"),
    [
        (
            "chr1 chr22",
            "chrUn_KI270742v1 chr1_KI270706v1_random chr6_GL000250v2_alt chrEBV HLA-A*01",
        ),
        ("1 2", "GL000192.1 NC_007605 hs37d5 HPV16 SV40 pUC19 chr6_apd_hap1"),
        ("2L 3R 4", "211000022278279 Unmapped_Scaffold_8"),
        ("I II IV", "pombe_plasmid"),
        ("A1 B2 LG3", "AANG04000001.1"),
        ("NC_000001.11 NC_000002.12", "NT_187361.1 NW_025791756.1 NC_012920.1"),
        ("Pf3D7_01_v3 SUPER_2", "SUPER_2_unloc_1 scaffold_9"),
        ("scaffold_1 scaffold_2 contig7", "chrEBV"),
    ],
)
def test_which_contigs_are_no_autosomes(kept, others):
    assert lesser_contigs([*kept.split(), *others.split(), "X"]) == set(others.split())


@pytest.mark.usefixtures("chunking")
def test_the_pool_leaves_out_contigs_unless_they_are_all(save):
    found = fe.scan(save(table(9 * NOISE, "Chr\tPosition\tLRR", "chrUn_1") + table(NOISE, "")))
    assert found["sigma"][-1] == SIGMA and "leaves out 1 unplaced" in found["note"][-1]
    found = fe.scan(save(table(NOISE, "Chr\tPosition\tLRR", "scaffold_1")))
    assert found.select("sigma", "note").row(-1) == (SIGMA, None)


def test_position_0_is_unplaced_in_a_plink_map(save):
    signals = save("Name\tLRR\n" + "".join(f"m{i}\t{x}\n" for i, x in enumerate([5, -5, *NOISE])))
    bim = save("".join(f"1\tm{i}\t0\t{max(i - 1, 0)}\tA\tG\n" for i in range(202)), "a.bim")
    with pytest.warns(RuntimeWarning, match="left out 2 markers.*unplaced"):
        assert fe.scan(signals, map=bim)["sigma"][-1] == SIGMA


def test_a_malformed_format_block_is_damage(save):
    data = rewritten(save(vcf(cohort([("1", 30)]))), "a.bcf", "wbu").read_bytes()
    data = gzip.decompress(data)
    first = len(data) - 2 * (3 + 2 * 4)  # The last record's two fields: key, type and two floats.
    for place, byte in ((0, 0x15), (1, 0x70), (2, 0x7F), (2, 0x14), (2, 0x11), (12, 0x70), (13, 0)):
        with pytest.raises(ValueError, match="record 30: the file is damaged"):
            fe.scan(save(data[: first + place] + bytes([byte]) + data[first + place + 1 :]))


def test_a_track_is_not_named_by_its_description():
    assert track_name('track description="x name=y" name="a b" visibility="name=z"') == "a b"


DEPTHS = np.round(200 * 2**NOISE)
TIDY = text(wide())
TWO_DEPTHS = (
    vcf(cohort().with_columns(pl.col("007", "S 2.b").fill_nan(0).round().cast(int)))
    .replace("ID=BAF,Number=1,Type=Float", "ID=AD,Number=R,Type=Integer")
    .replace("ID=LRR", "ID=DP")
    .replace("BAF:LRR", "AD:DP")
    .replace("0.5:", "3,4:")
)
# A file, the first flags, and the advice as a pattern: its groups, or itself, give the next flags.
ADVICE = {
    "depths": (bins(DEPTHS, "", ""), "", "--log2"),
    "log10 ratios": (
        "TYPE\ttext\nFEATURES\tProbeName\tSystematicName\tLogRatio\n"
        + "".join(f"DATA\tp{i}\tchr1:{i + 1}-{i + 9}\t{x}\n" for i, x in enumerate(NOISE)),
        "",
        "--log2",
    ),
    "a code": (bins(np.where(np.arange(200) % 40, NOISE, -99), "", ""), "", r"--na=\S+"),
    "a code under --log2": (
        bins(np.where(np.arange(200) % 40, DEPTHS, 0.3), "", ""),
        "--log2",
        r"--na=0\.3",
    ),
    "a spike": (bins(NOISE + 9 * (np.arange(200) == 50), "", ""), "", "--drop-outliers"),
    "a wave": (bins(NOISE + np.sin(np.arange(200) / 5), "", ""), "", "--method auto"),
    "bins without reads": (
        bins([-20, *NOISE], "chromosome\tstart\tend\tgene\tlog2\n", "g\t"),
        "",
        "--raw",
    ),
    "a coded X": (
        table(NOISE, "Chr\tPosition\tLRR") + table(NOISE, "", 23),
        "",
        r"pools (23).*(--exclude)",
    ),
    "a word": (TIDY.replace("NaN", "failed"), "", r'"(failed)".*(--na)'),
    "counts of alleles": (
        "Chromosome,Position,Ref,Alt,File1R,File1A\n"
        + "".join(f"1,{9 * i + 1},A,G,{x:.0f},0\n" for i, x in enumerate(DEPTHS)),
        "",
        "--value File1R --log2",
    ),
    "unknown names": (table(NOISE, "seq\tat\tsignal"), "", "--value signal --chrom seq --pos at"),
    "no LRR": (TWO_DEPTHS, "", "--value DP"),
    "a code page": (TIDY.replace("007", "Проба", 2).encode("cp1251"), "", "--encoding"),
}


@pytest.mark.parametrize(("content", "flags", "pattern"), ADVICE.values(), ids=ADVICE)
def test_advice_works_when_it_is_followed(fasteve, save, content, flags, pattern):
    before = fasteve("scan", path := save(content), *flags.split())
    found = re.search(pattern, before.err + before.out)
    assert found, before.err + before.out
    more = found.groups()[::-1] or shlex.split(found[0].replace("--encoding", "--encoding cp1251"))
    after = fasteve("scan", path, *flags.split(), *more)
    assert after.status == 0, after.err
    figures = ["sample", "n", "sigma"]
    assert before.status or not pooled(after)[figures].equals(pooled(before)[figures])
    assert not re.search(pattern, after.err + (pooled(after)["note"][0] or ""))


def test_a_code_that_each_chromosome_has_once_is_named_in_the_pool(save):
    parts = [table(np.append(NOISE, -9), "", chrom) for chrom in (1, 2, 3)]
    assert "-9 occurs 3 times" in fe.scan(save("Chr\tPosition\tLRR\n" + "".join(parts)))["note"][-1]


def test_several_values_for_a_sample_are_called_that(fasteve, save):
    ran = fasteve("scan", save(TWO_DEPTHS), "--value", "AD")
    assert "several values for a sample" in ran.err and "--decimal" not in ran.err


def test_the_reported_files(fasteve, shared, monkeypatch):
    monkeypatch.chdir(shared / "reports/scales")
    with (shared / "reports/scales/cases.tsv").open() as listing:
        for case in csv.DictReader(listing, delimiter="\t"):
            ran, right = fasteve(*shlex.split(case["command"])), case["right"].split()
            if case["or_refused"] == "only":
                assert (ran.status, ran.out) == (1, "")
                continue
            rows = ran.table if "--summary" in case["command"] else pooled(ran)
            assert rows[case["column"]].to_list() == pytest.approx(
                list(map(float, right)), rel=5e-4
            )
    assert "--log2" not in fasteve("scan", "qdnaseq_log2_counts.tsv").out
    assert "--na=1\t" in fasteve("scan", "depth_log2_lrr_sd.bed", "--log2").out
    assert fasteve("scan", "name_in_description.wig").table["sample"][0] == "a b"
