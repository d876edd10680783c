"""Any text file as chunks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Generator, Iterator

from ..log import Log
from ..source.files import PROBE, File

# A small chunk stays in the cache and reuses memory; a wide table needs more bytes for its rows.
_SMALL_CHUNK, CHUNK, _LINES_A_CHUNK = 8 * 2**20, 32 * 2**20, 4000
LONGEST_LINE = 16 * 2**20  # Three columns for each of 100,000 samples take about half of this.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_FIRST_BLOCK, _FIRST_ROWS = 2**17, 120
REMARK_STARTS = b"#@!"  # Of lines that may stand above a table by the thousand.
_BINARY_KINDS = {
    b"BAM\x01": "a BAM file of reads; count them first, as with mosdepth or samtools depth",
    b"CRAM\x03": "a CRAM file of reads; count them first, as with mosdepth or samtools depth",
    b"IDAT": "an Illumina IDAT file of raw intensities; export a Final Report with Log R Ratio",
    b"\x89HDF": "an HDF5 file; export it as text, as GATK does with --format TSV",
    b"ARROW1": "an Arrow file; save it as Parquet",
    b"\x89PNG": "an image",
    b"%PDF": "a PDF document",
}
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19]")


def marked_encoding(start: bytes) -> str | None:
    """Return the encoding that a byte-order mark, or the zero bytes of UTF-16, show."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    one_sided = max(even, odd) > 0.4 * len(start) and min(even, odd) <= 0.01 * len(start)
    if one_sided and not _CONTROLS.search(start[:8]):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _blocks(file: File, encoding: str | None) -> Iterator[tuple[bytes, bool]]:
    """Yield blocks of UTF-8, and whether each is the last. The first is small."""
    with file.open() as stream:
        start = file.start
        marked = start.startswith(codecs.BOM_UTF8)
        stream.read(len(codecs.BOM_UTF8) * marked)
        encoding = None if marked else marked_encoding(start) or encoding
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        size, last = min(CHUNK, _FIRST_BLOCK), False
        while not last:
            block = stream.read(size)
            last = len(block) < size
            try:
                yield (decoder.decode(block, last).encode() if decoder else block), last
            except UnicodeError as error:
                at_end = isinstance(error, UnicodeDecodeError) and error.end == len(error.object)
                cut = "is cut short, or " * (last and at_end)
                fault = f"the file {cut}is not {encoding} text (--encoding names another)"
                raise file.log.error(fault) from None
            line = _FIRST_BLOCK // (1 + block.count(b"\n", -_FIRST_BLOCK))
            size = min(CHUNK, max(_SMALL_CHUNK, _LINES_A_CHUNK * line))


def _plain_lines(block: bytes) -> int:
    return block.count(b"\n") - sum(block.count(b"\n%c" % start) for start in REMARK_STARTS)


def chunks(file: File, encoding: str | None, skip: int = 0) -> Iterator[bytes]:
    """Yield chunks that end where a line does. `tidy` has yet to see them.

    The first, unless that makes it huge, has `skip` lines and enough more to show the table.
    """
    return file.ahead(_whole_lines(file, encoding, skip))


def _whole_lines(file: File, encoding: str | None, skip: int) -> Generator[bytes, None, None]:
    rest, wanted = b"", skip + _FIRST_ROWS
    for block, last in _blocks(file, encoding):
        if wanted:
            block, rest = rest + block, b""
            plain = _plain_lines(block)
            if (
                not last
                and plain < wanted
                and len(block) < (CHUNK if plain > 9 else 2 * LONGEST_LINE)
            ):
                rest = block
                continue
        # A carriage return at the very end may be the first half of a line end.
        end = len(block) if last else block.rfind(b"\n") + 1 or block.rstrip(b"\r").rfind(b"\r") + 1
        if end or (last and rest):
            yield b"".join([rest, memoryview(block)[:end]])
            rest, wanted = b"", 0
        rest += block[end:]
        if len(rest) > LONGEST_LINE:
            refuse_binary(rest, file.log)
            raise too_long(file.log)


def too_long(log: Log, place: str | None = None) -> Exception:
    return log.error(
        f"a line is longer than the limit of {LONGEST_LINE // 2**20} MB; is this a table?", place
    )


def refuse_binary(chunk: bytes, log: Log) -> None:
    if b"\0" in chunk or len(_CONTROLS.findall(chunk[:PROBE])) > 8:
        kind = next(
            (kind for start, kind in _BINARY_KINDS.items() if chunk.startswith(start)), None
        )
        if kind:
            raise log.error(f"this is no table but {kind}")
        if chunk.endswith(b"\0" * 16) and b"\0" not in chunk.rstrip(b"\0"):
            raise log.error("the text ends in binary zeros, so the file is damaged; copy it again")
        raise log.error("the file has binary data of no kind that is read here; export it as text")


def _as_windows(found: re.Match[str]) -> str:
    return found[0].encode(errors="surrogateescape").decode("cp1252", errors="backslashreplace")


def tidy(chunk: bytes, log: Log) -> str:
    """Decode a chunk, and make every line end a line feed."""
    refuse_binary(chunk, log)
    try:
        text = chunk.decode()
    except UnicodeDecodeError:
        log.warn(
            "the file is not UTF-8, and was read as Windows-1252; if names look wrong, use "
            "--encoding"
        )
        text = re.sub("[\udc80-\udcff]+", _as_windows, chunk.decode(errors="surrogateescape"))
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a")  # DOS's end-of-file mark.


def first_text(file: File) -> str:
    """Return the start of a file as text, near enough to tell what kind of file it is."""
    return file.start.decode(marked_encoding(file.start) or "latin-1", errors="ignore").lstrip()


def whole_text(file: File, encoding: str | None) -> str:
    """Read a text file whose lines may have any length."""
    return tidy(b"".join(block for block, _ in _blocks(file, encoding)), file.log)
