"""Any text file as chunks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterator
from typing import IO

from .files import File
from .model import Log

CHUNK = 32 * 2**20
LONGEST_LINE = 16 * 2**20  # Three columns for each of 100,000 samples take about half of this.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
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


def _recoded(stream: IO[bytes], encoding: str, log: Log) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        while block := stream.read(CHUNK):
            yield decoder.decode(block).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError:
        raise log.error(
            f"the file is cut short, or is not {encoding} text (--encoding names another)"
        ) from None


def _blocks(file: File, encoding: str | None) -> Iterator[bytes]:
    with file.open() as stream:
        start = stream.read(_PROBE)
        if start.startswith(codecs.BOM_UTF8):
            stream.seek(len(codecs.BOM_UTF8))
        else:
            stream.seek(0)
            if encoding := marked_encoding(start) or encoding:
                yield from _recoded(stream, encoding, file.log)
        while block := stream.read(CHUNK):
            yield block


def chunks(file: File, encoding: str | None) -> Iterator[bytes]:
    """Yield chunks that end where a line does. `tidy` has yet to see them."""
    held = b""  # A block waits for the next, so that a file of one block is never copied.
    for block in _blocks(file, encoding):
        # A carriage return at the very end may be the first half of a line end.
        end = held.rfind(b"\n") + 1 or held.rstrip(b"\r").rfind(b"\r") + 1
        if len(held) - end > LONGEST_LINE:
            refuse_binary(held, file.log)
            raise too_long(file.log)
        if end:
            yield held[:end]
        held = b"".join([memoryview(held)[end:], block]) if held else block
    if held:
        yield held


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
