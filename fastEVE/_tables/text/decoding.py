"""Any text file as chunks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Generator, Iterator

from ..log import Log
from ..source.files import File

# A small chunk stays in the cache and reuses memory; a wide table needs more bytes for its rows.
_SMALL_CHUNK, CHUNK, _LINES_A_CHUNK = 8 * 2**20, 32 * 2**20, 20_000
LONGEST_LINE = 16 * 2**20  # Three columns for each of 100,000 samples take about half of this.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_FIRST_BLOCK, _FIRST_ROWS = 2**17, 120
_PROBE = 4096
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
        start = stream.read(_PROBE)
        marked = start.startswith(codecs.BOM_UTF8)
        stream.seek(len(codecs.BOM_UTF8) * marked)
        encoding = None if marked else marked_encoding(start) or encoding
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        size, last = min(CHUNK, _FIRST_BLOCK), False
        while not last:
            block = stream.read(size)
            last = len(block) < size
            try:
                yield (decoder.decode(block, last).encode() if decoder else block), last
            except UnicodeError:
                fault = (
                    f"the file is cut short, or is not {encoding} text (--encoding names another)"
                )
                raise file.log.error(fault) from None
            line = _FIRST_BLOCK // (1 + block.count(b"\n", -_FIRST_BLOCK))
            size = min(CHUNK, max(_SMALL_CHUNK, _LINES_A_CHUNK * line))


def chunks(file: File, encoding: str | None, skip: int = 0) -> Generator[bytes, None, None]:
    """Yield chunks that end where a line does. `tidy` has yet to see them.

    The first, unless that makes it huge, has `skip` lines and enough more to show the table.
    """
    rest, wanted = b"", skip + _FIRST_ROWS
    for block, last in _blocks(file, encoding):
        if wanted:
            block, rest = rest + block, b""
            if (
                not last
                and len(block) < CHUNK
                and block.count(b"\n") - block.count(b"\n#") < wanted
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
    if b"\0" in chunk or len(_CONTROLS.findall(chunk[:_PROBE])) > 8:
        raise log.error(
            "the file has binary data, so it is damaged or is no table; export it as text"
        )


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
