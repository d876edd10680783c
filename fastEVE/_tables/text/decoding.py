"""Any text file as chunks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Generator, Iterable, Iterator
from itertools import chain

from ..bad_lines import advised
from ..log import InputError, Log
from ..source.files import PROBE, File

# A small chunk stays in the cache and reuses memory; a wide table needs more bytes for its rows.
_SMALL_CHUNK = 8 * 2**20
CHUNK = 32 * 2**20
_LINES_A_CHUNK = 4000
LONGEST_LINE = 16 * 2**20  # Three columns for each of 100,000 samples take about half of this.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
FIRST_BLOCK = 2**17
_FIRST_ROWS = 120
REMARK_STARTS = b"#@!"  # Of lines that may stand above a table by the thousand.
_BINARY_KINDS = {
    b"BAM\x01": "a BAM file of reads; count them first, as with mosdepth or samtools depth",
    b"CRAM\x03": "a CRAM file of reads; count them first, as with mosdepth or samtools depth",
    b"IDAT": "an Illumina IDAT file of raw intensities; export a Final Report with Log R Ratio",
    b"\x89HDF": "an HDF5 file; export it as text, as GATK does with --format TSV",
    b"ARROW1": "an Arrow file; save it as Parquet",
    b"PAR1\x15": "a Parquet file, which a stream cannot read; use fasteve estimate",
    b"PK\x03\x04": "a workbook or zip archive, which a stream cannot read; use fasteve estimate",
    b"\x89PNG": "an image",
    b"%PDF": "a PDF document",
}
_DAMAGE = b"\0"  # Stands for text that is lost, and makes its line a bad one.
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19]")

Block = tuple[bytes, bool]  # Some bytes of an input, and whether they are its last.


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


def _file_blocks(file: File) -> Iterator[Block]:
    """Yield a file's bytes. The first block is small."""
    with file.open() as stream:
        size = min(CHUNK, FIRST_BLOCK)
        last = False
        while not last:
            block = stream.read(size)
            yield block, (last := len(block) < size)
            line = FIRST_BLOCK // (1 + block.count(b"\n", -FIRST_BLOCK))
            size = min(CHUNK, max(_SMALL_CHUNK, _LINES_A_CHUNK * line))


def _may_yet_show_encoding(start: bytes) -> bool:
    """Zero bytes may be UTF-16, or the noise of a serial port that has just been opened."""
    fewest = 8 if b"\0" in start and not start.startswith(tuple(_MARKS)) else 2
    return len(start) < fewest or any(mark[:-1].startswith(start) for mark in _MARKS)


def as_utf8(blocks: Iterable[Block], encoding: str | None, log: Log) -> Iterator[Block]:
    """Yield the same text in UTF-8, without a byte-order mark."""
    blocks = iter(blocks)
    start = b""
    last = False
    while not last and _may_yet_show_encoding(start):
        if not (found := next(blocks, None)):
            return
        start = start + found[0]
        last = found[1]
    if start.startswith(codecs.BOM_UTF8):
        start = start.removeprefix(codecs.BOM_UTF8)
        encoding = None
    else:
        encoding = marked_encoding(start[:PROBE]) or encoding
    errors = "replace" if log.skips_bad_lines else "strict"
    decoder = codecs.getincrementaldecoder(encoding)(errors) if encoding else None
    for block, ends in chain([(start, last)], blocks):
        try:
            text = decoder.decode(block, ends).encode() if decoder else block
        except UnicodeError as error:
            at_end = isinstance(error, UnicodeDecodeError) and error.end == len(error.object)
            cut = "is cut short, or " * (ends and at_end)
            fault = f"the file {cut}is not {encoding} text (--encoding names another)"
            raise log.error(fault) from None
        if decoder and log.skips_bad_lines:
            text = text.replace("\N{REPLACEMENT CHARACTER}".encode(), _DAMAGE)
        yield text, ends


def shows_table(top: bytes, skip: int) -> bool:
    """Tell whether the start of a text has enough lines to show its table, or is huge."""
    if len(top) < min(CHUNK, FIRST_BLOCK) // 2:
        return False
    end = b"\n" if b"\n" in top else b"\r"
    plain = top.count(end) - sum(top.count(b"%s%c" % (end, start)) for start in REMARK_STARTS)
    return plain >= skip + _FIRST_ROWS or len(top) >= (CHUNK if plain > 9 else 2 * LONGEST_LINE)


def whole_lines(blocks: Iterable[Block], log: Log) -> Iterator[bytes]:
    """Cut blocks anew where lines end. An empty block, a pipe's pause, gives an empty chunk."""
    rest = b""
    after_return = False
    for block, last in blocks:
        if after_return and block:
            block = re.sub(rb"\A\r?\n", b"", block)
            after_return = False
        elif not block and rest.endswith(b"\r"):
            block = b"\n"
            after_return = True
        # A carriage return at the very end may be the first half of a line end.
        end = len(block) if last else block.rfind(b"\n") + 1 or block.rstrip(b"\r").rfind(b"\r") + 1
        if end or last:
            yield b"".join([rest, memoryview(block)[:end]])
            rest = b""
        else:
            yield b""
        rest += block[end:]
        if len(rest) > LONGEST_LINE and log.skips_bad_lines:
            rest = _DAMAGE
        elif len(rest) > LONGEST_LINE:
            refuse_binary(rest, log)
            raise advised(too_long(log), log)


def _top_first(pieces: Iterator[bytes], skip: int) -> Generator[bytes, None, None]:
    top = b""
    for piece in pieces:
        if shows_table(top := top + piece, skip):
            break
    yield from filter(None, chain([top], pieces))


def chunks(file: File, encoding: str | None, skip: int = 0) -> Generator[bytes, None, None]:
    """Yield chunks that end where a line does. They are yet to be decoded.

    The first, unless that makes it huge, has `skip` lines and enough more to show the table.
    """
    blocks = as_utf8(_file_blocks(file), encoding, file.log)
    return file.ahead(_top_first(whole_lines(blocks, file.log), skip))


def too_long(log: Log, place: str | None = None) -> InputError:
    return log.error(
        f"a line is longer than the limit of {LONGEST_LINE // 2**20} MB; is this a table?", place
    )


def refuse_binary(chunk: bytes, log: Log) -> None:
    if b"\0" in chunk or len(_CONTROLS.findall(chunk[:PROBE])) > 8:
        kind = next(
            (kind for start, kind in _BINARY_KINDS.items() if chunk.startswith(start)), None
        )
        if kind:
            raise log.error(f"this is no table of text but {kind}")
        if chunk.endswith(b"\0" * 16) and b"\0" not in chunk.rstrip(b"\0"):
            raise log.error("the text ends in binary zeros, so the file is damaged; copy it again")
        raise log.error("the file has binary data of no kind that is read here; export it as text")


def refuse_binary_top(top: bytes, log: Log) -> None:
    """Refuse a file that is no text. Near miss: a few damaged lines, which are bad lines."""
    lines = top[:FIRST_BLOCK].splitlines()
    binary = sum(b"\0" in line or bool(_CONTROLS.search(line)) for line in lines)
    mostly_binary = 2 * binary >= len(lines) and not log.skips_bad_lines
    if mostly_binary or top.startswith(tuple(_BINARY_KINDS)):
        refuse_binary(top, log)


def _as_windows(found: re.Match[str]) -> str:
    return found[0].encode(errors="surrogateescape").decode("cp1252", errors="backslashreplace")


def tidy(chunk: bytes, log: Log) -> str:
    """Decode a chunk that must hold no binary data, unless bad lines are left out."""
    if not log.skips_bad_lines:
        refuse_binary(chunk, log)
    return decoded(chunk, log)


def decoded(chunk: bytes, log: Log) -> str:
    """Decode a chunk, and make every line end a line feed."""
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
    blocks = as_utf8(_file_blocks(file), encoding, file.log)
    return decoded(b"".join(block for block, _ in blocks), file.log)
