"""What each tool writes: one declaration a layout. The first that fits a table is its layout.

Column names are compared without case, spaces or punctuation. The chromosome, position, marker
and sample columns are found by the usual names in `column_roles`, unless a layout says otherwise.
"""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from .._labelled import COUNT, LOG2, LOG10, LOG_R_RATIO, RATIO
from .._tables.text.expected_header import FINAL_REPORT, Section


class MissingRule(NamedTuple):
    """Cells that mean "no measurement": those of a column that compare so with a number."""

    column: str | None  # None is the value itself.
    compare: Callable[[Any, float], Any]
    number: float


@dataclass(frozen=True, kw_only=True)
class ToolLayout:
    """How a tool's table is recognised and read."""

    tool: str
    # A pattern to find in the header's names, joined by spaces, and the one for a value column's
    # own name. A group in the second is the sample's name.
    header: str = ""
    values: str = ""
    # For a table without a header: a pattern for the kinds of its cells (see
    # `column_roles.shape_of`), and its columns' names, the last of which repeats.
    shape: str | None = None
    columns: tuple[str, ...] = ()
    roles: Mapping[str, str] = field(default_factory=dict)  # "" is no column, and "#1" the first.
    sample_in_title: str | None = None
    section: Section | None = None
    scale: str | None = None  # None: tell it from the values.
    missing: tuple[MissingRule, ...] = ()
    missing_means: str = ""
    refusal: str | None = None  # Why the table has no noise to estimate.
    kind: str = ""  # If the tool writes several, whose samples are not to be compared.


TRACKS = Section(r"track(?:[ \t]+\w+=|[ \t]*(?![^\r\n]))", recurs=True)
MANIFEST = Section(r"\W*\[Assay\]", r'"?\[Controls\]')
_SAM_HEADER = Section(r"@(HD|SQ|RG|PG|CO)\b")
_READ_GROUP = r"(?m)^@RG\b.*\bSM:([^\t\r\n]+)"
_INTERVALS = ("chrom", "start", "end")
_CNVKIT = ToolLayout(
    tool="CNVkit",
    header=r"\bchromosome start end gene .*\blog2\b",
    values="log2",
    scale=LOG2,
    missing=(MissingRule(None, operator.lt, -15), MissingRule("depth", operator.eq, 0)),
    missing_means="bins without reads",
)

LAYOUTS = (
    ToolLayout(
        tool="CNVkit segments",
        header=r"\bchromosome start end gene .*\bprobes\b",
        refusal="these are CNVkit's segment means, which have no noise; scan the .cnr file",
    ),
    ToolLayout(
        tool="segments",
        header=r"\b(seg(ment)?mean|segmedianlogr|nummark|numprobes|numpointscopyratio)\b",
        refusal="these are segment means, which have no noise; scan the file of markers or bins",
    ),
    replace(_CNVKIT, header=r"\bchromosome start end gene depth log2$", kind="CNVkit coverage"),
    _CNVKIT,
    ToolLayout(
        tool="QDNAseq",
        header=r"^(chromosome start end feature|feature chromosome start end) ",
        values="(.+)",
        roles={"marker": "feature"},
        missing=(MissingRule(None, operator.lt, -1000),),  # The log2 of the least positive double.
        missing_means="bins without reads",
    ),
    ToolLayout(
        tool="QDNAseq",
        shape="intervals locus number word",
        columns=(*_INTERVALS, "name", "value", "strand"),
        values="value",
        missing=(MissingRule(None, operator.lt, -1000),),
        missing_means="bins without reads",
    ),
    ToolLayout(
        tool="Control-FREEC",
        header=r"^chromosome start ratio medianratio\b",
        values="ratio",
        scale=RATIO,
        missing=(MissingRule(None, operator.eq, -1),),
        missing_means="windows without a ratio",
    ),
    ToolLayout(
        tool="GATK",
        header=r"^contig start end (log2copyratio|count)$",
        values="log2.copy.ratio|count",
        sample_in_title=_READ_GROUP,
        section=_SAM_HEADER,
        # It writes -29.9 for no reads, and denoising then moves that like any other value.
        missing=(MissingRule(None, operator.lt, -15),),
        missing_means="intervals without reads",
    ),
    ToolLayout(
        tool="GATK",
        header=r"^contig start end linearcopyratio$",
        values="linear.copy.ratio",
        sample_in_title=_READ_GROUP,
        section=_SAM_HEADER,
        scale=RATIO,
    ),
    ToolLayout(
        tool="DRAGEN",
        header=r"^contig start stop name \S* improperpairs\b",
        values="(?!improper.pairs$)(.+)",
    ),
    ToolLayout(
        tool="ichorCNA",
        header=r"\blog2tnratiocorrected\b",
        values="log2.tnratio.corrected",
        scale=LOG2,
    ),
    ToolLayout(
        tool="Agilent Feature Extraction",
        header=r"^features .*\bsystematicname .*\blogratio\b",
        values="logratio",
        roles={"locus": "systematicname", "marker": "probename", "chrom": "", "pos": "", "end": ""},
        section=Section(r'"?TYPE\W+(text|integer|float|boolean)\b', r"\*[\t,; ]*(?![^\r\n])"),
        scale=LOG10,
        missing=(MissingRule("controltype", operator.ne, 0),),
        missing_means="control spots",
    ),
    ToolLayout(
        tool="GEO series matrix",
        header=r"^idref ",
        values=r"(GSM\d+)",
        roles={"marker": "idref"},
        section=Section(r'"?!series_matrix_table_begin', r'"?!series_matrix_table_end'),
    ),
    # PennCNV, GenomeStudio, Illumina's Final Report and bcftools.
    ToolLayout(
        tool="array",
        values=r"(?:(.+?)[._ :])?(?:log[._\s]?r[._\s]?ratio|lrr)",
        section=FINAL_REPORT,
        scale=LOG_R_RATIO,
    ),
    ToolLayout(
        tool="ichorCNA",
        header=r"^chr start end \S*copynumber\b",
        values=r"(?:(.+)\.)?logr",
        scale=LOG2,
    ),
    # Affymetrix's CNCHP files among others.
    ToolLayout(tool="log2 table", values=r"log2[\W_]?(?:ratio)?", scale=LOG2),
    ToolLayout(
        tool="ASCAT",
        header=r"^ chr(s|om|omosome)? pos(ition)? (?!(.* )?(b?af|gc|depth|ref|\d+(bp|kb|mb))( |$))",
        values="(.+)",
        roles={"marker": "#1"},
    ),
    ToolLayout(
        tool="samtools depth",
        header=r"^chrom pos( \S+(bam|cram|sam))+$",
        values=r"(?:.*/)?(.+)\.(?:bam|cram|sam)",
        scale=COUNT,
    ),
    ToolLayout(
        tool="bedGraph",
        header=r"^\S+ (chrom)?start (chrom)?end (value|datavalue|score)$",
        values="(?:data)?.?value|score",
    ),
    ToolLayout(
        tool="bedGraph",
        shape="intervals (whole|number)",
        columns=(*_INTERVALS, "value"),
        values="value",
        section=TRACKS,
    ),
    ToolLayout(
        tool="mosdepth",
        shape="intervals (word|locus) (whole|number)",
        columns=(*_INTERVALS, "region", "value"),
        values="value",
    ),
    ToolLayout(
        tool="samtools depth",
        shape="places( whole)+",
        columns=("chrom", "pos", "depth"),
        values="depth",
        scale=COUNT,
    ),
)
ANY_TABLE = ToolLayout(tool="table")
SECTIONS = (*dict.fromkeys(layout.section for layout in LAYOUTS if layout.section), MANIFEST)
