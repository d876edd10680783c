"""`fasteve stream`."""

import argparse
import os
import signal
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import IO, Any

from .._extras import KernelCacheWarning
from .._report.paths import InputPath
from .._series.piped import PipeReader
from .._stream.checkpoint import settings_of
from .._stream.streams import NO_KEY, Streams
from .._tables.log import InputError, Log
from .._tables.read_options import ReadOptions
from .._tables.source.files import STDIN
from .._tables.source.pipe import Pipe
from . import options
from .arguments import UsageError
from .atomic_write import AtomicFile
from .messages import say
from .output_checks import check_target
from .stream_feed import Feed, Replay, ReplayError, spelt
from .stream_lines import StreamPrinter


def _check_flags(a: argparse.Namespace) -> None:
    if isinstance(a.K, list):
        raise UsageError("-K takes one value here, not a list")
    if a.replay and not a.checkpoint:
        raise UsageError("--replay needs --checkpoint")
    if a.column[1:]:
        raise UsageError("-c takes one column here; --by follows a series for each key")
    if a.checkpoint:
        check_target("--checkpoint", a.checkpoint, [InputPath(STDIN)])


def _check_continues(streams: Streams, a: argparse.Namespace, given: dict[str, Any]) -> None:
    had = {"max_K": a.max_K, "memory": 0, "trend": False, "outliers": "keep", **streams._settings()}
    columns = {len(spelt(key)) for key in streams.keys}
    if not streams._by and columns != {0}:  # The library made it, so its keys have no names.
        if columns - {len(a.by)}:
            raise UsageError(
                f"{a.checkpoint} has keys; name their column, or each of them, with --by"
            )
        streams._by = a.by
    for name, value in (given | ({"by": a.by} if a.by else {})).items():
        if (own := streams._by if name == "by" else had[name]) != value:
            raise UsageError(
                f"{a.checkpoint} was made with {name}={own}, not {value}; leave the option "
                "out, or name a new checkpoint"
            )


def _given(a: argparse.Namespace) -> dict[str, Any]:
    window = {"window": a.window} if a.window else {}
    return options.given(a) | window | ({"outliers": "drop"} if a.drop_outliers else {})


def _new_streams(a: argparse.Namespace) -> Streams:
    with options.usage():
        streams = Streams(**_given(a), nan_policy="omit")
    streams._by = a.by
    return streams if a.by else streams._emptied([NO_KEY])


def _stored_streams(a: argparse.Namespace, data: bytes) -> tuple[Streams, dict[str, list[Any]]]:
    """Continue streams with the options that they had. Return too the fields that they kept."""
    try:
        streams, settings = Streams.from_bytes(data), settings_of(data)
    except ValueError as error:
        raise InputError(
            f"{a.checkpoint}: {error}; it is left as it is, and --checkpoint can name a new file"
        ) from None
    if settings.get("shape") or streams._estimator.listed:
        raise UsageError(
            f"{a.checkpoint} holds several channels or a list of K, but this command follows one "
            "channel at one K"
        )
    _check_continues(streams, a, _given(a))
    return streams, settings.get("kept", {})


def _first_feed(a: argparse.Namespace, data: bytes | None) -> Feed:
    """Return the state before any input: that of a checkpoint, if there is one."""
    streams, stored = (_new_streams(a), {}) if data is None else _stored_streams(a, data)
    if not (streams._by or len(streams)):
        streams = streams._emptied([NO_KEY])
    return Feed(
        streams, a.every, {name: stored.get(name, [None] * len(streams)) for name in a.keep}
    )


def _claim(a: argparse.Namespace, checkpoint: AtomicFile) -> bytes:
    if (data := checkpoint.claim(lambda: _new_streams(a).to_bytes())) is None:
        raise InputError(
            f"{a.checkpoint}: another fasteve stream is using this checkpoint; give each its own"
        )
    return data


def _stop_on_signals(pipe: Pipe) -> None:
    """Let Ctrl-C, SIGTERM and SIGHUP end the input. A second one ends the command at once."""

    def stop(*_: object) -> None:
        if pipe.stopped:
            raise KeyboardInterrupt
        pipe.stop()

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        # Under nohup, SIGHUP is ignored, and must stay so.
        is_under_nohup = name == "SIGHUP" and number and signal.getsignal(number) == signal.SIG_IGN
        if number and not is_under_nohup:
            signal.signal(number, stop)


def _own_input() -> IO[bytes]:
    """Return standard input, for a thread to wait on.

    On Windows, a library that is loaded meanwhile may look at standard input, and would then wait
    too: Numba loads SciPy's BLAS to compile. So the input moves to a descriptor of our own.
    """
    if sys.platform != "win32" or sys.stdin is not sys.__stdin__:
        return sys.stdin.buffer
    own = os.fdopen(os.dup(0), "rb", buffering=0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return own


def _follow(a: argparse.Namespace, checkpoint: AtomicFile | None) -> None:
    data = _claim(a, checkpoint) if checkpoint else None
    feed = _first_feed(a, data)
    with options.usage():
        read_options = ReadOptions(tuple(a.na), a.sep, a.decimal, a.encoding, a.skip, a.header)
    printer = StreamPrinter(feed, checkpoint)
    log = Log("stdin", listener=partial(say, "warning"))
    if sys.stdin is None:
        raise log.error("standard input is closed")
    column = next(iter(a.column), None)
    reader = PipeReader(
        read_options,
        column,
        feed.streams._by,
        feed.first_due,
        may_shift=not checkpoint,
        stored_keys=frozenset(feed.keys),
        skip_bad_lines=a.skip_bad_lines,
        keep=list(feed.kept),
    )
    _stop_on_signals(pipe := Pipe(_own_input(), log))
    try:
        replay = a.replay and Replay(feed, a.checkpoint)
        for chunk in reader.chunks(pipe):
            if chunk.anew:
                printer.start_again(feed := _first_feed(a, data))
                replay = a.replay and Replay(feed, a.checkpoint)
            printer.take(replay.new_part(chunk) if replay else chunk)
        if replay:
            replay.check_ended()
    except ReplayError:
        if not pipe.stopped:
            raise
    except InputError:
        printer.finish()  # What was read up to here is not lost.
        raise
    else:
        printer.finish()
    if pipe.stopped:
        raise KeyboardInterrupt


def run(a: argparse.Namespace) -> int:
    _check_flags(a)
    checkpoint = AtomicFile(a.checkpoint) if a.checkpoint else None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # Each line has its own note.
            warnings.simplefilter("always", KernelCacheWarning)
            _follow(a, checkpoint)
    finally:
        if checkpoint:
            checkpoint.release()
    return 0
