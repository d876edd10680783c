"""`fasteve stream`."""

import argparse
import signal
import sys
import warnings
from functools import partial
from typing import Any

from .._extras import KernelCacheWarning
from .._report.paths import InputPath
from .._series.piped import PipeReader
from .._stream.keyed import KeyedStreams
from .._tables.log import InputError, Log
from .._tables.read_options import ReadOptions
from .._tables.source.files import STDIN
from .._tables.source.pipe import Pipe
from . import options
from .arguments import UsageError
from .atomic_write import AtomicFile
from .messages import say
from .output_checks import check_target
from .stream_lines import ReplayError, StreamPrinter, after_replay


def _check_flags(a: argparse.Namespace) -> None:
    if isinstance(a.K, list):
        raise UsageError("-K takes one value here, not a list")
    if a.replay and not a.checkpoint:
        raise UsageError("--replay needs --checkpoint")
    if a.drop_outliers:
        raise UsageError(
            "--drop-outliers needs all the values at once, so a stream cannot offer it"
        )
    if a.column[1:]:
        raise UsageError("-c takes one column here; --by follows a series for each key")
    if a.checkpoint:
        check_target("--checkpoint", a.checkpoint, [InputPath(STDIN)])


def _check_continues(streams: KeyedStreams, a: argparse.Namespace, given: dict[str, Any]) -> None:
    had = {"window": None, "max_K": a.max_K, "memory": 0, "trend": False, **streams.settings}
    if had.get("shape") or isinstance(had["K"], list):
        raise UsageError(
            f"{a.checkpoint} holds {streams.of(())}, but this command follows one channel at one K"
        )
    for name, value in (given | ({"by": a.by} if a.by else {})).items():
        if (own := streams.by if name == "by" else had[name]) != value:
            raise UsageError(
                f"{a.checkpoint} was made with {name}={own}, not {value}; leave the option "
                "out, or name a new checkpoint"
            )


def _open(a: argparse.Namespace, checkpoint: AtomicFile | None) -> KeyedStreams:
    """Start the streams, or continue them with the options that they had."""
    given = options.given(a) | ({"window": a.window} if a.window else {})

    def start() -> KeyedStreams:
        # Each line asks for the present window. The longest step spares all other windows.
        step = {"step": a.window} if a.window else {}
        with options.usage():
            return KeyedStreams(a.by, {**given, **step, "nan_policy": "omit"})

    if checkpoint is None:
        return start()
    if (data := checkpoint.claim(lambda: start().to_bytes())) is None:
        raise InputError(
            f"{a.checkpoint}: another fasteve stream is using this checkpoint; give each its own"
        )
    try:
        streams = KeyedStreams.from_bytes(data)
    except ValueError as error:
        raise InputError(
            f"{a.checkpoint}: {error}; it is left as it is, and --checkpoint can name a new file"
        ) from None
    _check_continues(streams, a, given)
    return streams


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


def _follow(a: argparse.Namespace, streams: KeyedStreams, checkpoint: AtomicFile | None) -> None:
    with options.usage():
        read_options = ReadOptions(tuple(a.na), a.sep, a.decimal, a.encoding, a.skip, a.header)
    printer = StreamPrinter(streams, a.every, checkpoint)
    log = Log("stdin", listener=partial(say, "warning"))
    if sys.stdin is None:
        raise log.error("standard input is closed")
    column = next(iter(a.column), None)
    reader = PipeReader(
        read_options,
        column,
        streams.by,
        printer.first_due,
        may_shift=not checkpoint,
        stored_keys=frozenset(streams.streams),
        skip_bad_lines=a.skip_bad_lines,
    )
    _stop_on_signals(pipe := Pipe(sys.stdin.buffer, log))
    coming = reader.chunks(pipe)
    try:
        for pipe_chunk in after_replay(coming, streams, a.checkpoint) if a.replay else coming:
            printer.take(pipe_chunk)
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
            _follow(a, _open(a, checkpoint), checkpoint)
    finally:
        if checkpoint:
            checkpoint.release()
    return 0
