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
from .._stream.keyed_state import NO_KEY, KeyedState
from .._stream.options import StreamOptions
from .._tables.log import InputError, Log
from .._tables.read_options import ReadOptions
from .._tables.source.files import STDIN
from .._tables.source.pipe import Pipe
from . import options
from .arguments import UsageError
from .atomic_write import AtomicFile
from .messages import say
from .output_checks import check_target
from .stopping import Stopped
from .stream_feed import Feed, spelt
from .stream_lines import StreamPrinter
from .stream_replay import Replay, ReplayError


def _check_flags(a: argparse.Namespace) -> None:
    if isinstance(a.K, list):
        raise UsageError("-K takes one value here, not a list")
    if a.replay and not a.checkpoint:
        raise UsageError("--replay needs --checkpoint")
    if a.column[1:]:
        raise UsageError("-c takes one column here; --by follows a series for each key")
    if a.checkpoint:
        check_target("--checkpoint", a.checkpoint, [InputPath(STDIN)])


def _check_continues(state: KeyedState, a: argparse.Namespace, given: dict[str, Any]) -> None:
    unstated = {"max_K": a.max_K, "memory": 0, "trend": False, "outliers": "keep"}
    had = unstated | state.options.arguments() | {"window": state.options.window}
    columns = set(map(len, map(spelt, state.index.keys())))
    if not state.by and columns != {0}:  # The library made it, so its keys have no names.
        if columns - {len(a.by)}:
            raise UsageError(
                f"{a.checkpoint} has keys; name their column, or each of them, with --by"
            )
        state.by = a.by
    for name, value in (given | ({"by": a.by} if a.by else {})).items():
        if (own := state.by if name == "by" else had[name]) != value:
            raise UsageError(
                f"{a.checkpoint} was made with {name}={own}, not {value}; leave the option "
                "out, or name a new checkpoint"
            )


def _given(a: argparse.Namespace) -> dict[str, Any]:
    window = {"window": a.window} if a.window else {}
    return options.given(a) | window | ({"outliers": "drop"} if a.drop_outliers else {})


def _new_state(a: argparse.Namespace) -> KeyedState:
    with options.usage():
        checked = StreamOptions.for_keys(**_given(a), nan_policy="omit")
    return KeyedState.starting(checked, [] if a.by else [NO_KEY], a.by)


def _stored_state(a: argparse.Namespace, data: bytes) -> tuple[KeyedState, dict[str, Any]]:
    """Continue streams with the options that they had. Return too the checkpoint's settings."""
    try:
        state, settings = KeyedState.restored(data)[0], settings_of(data)
    except ValueError as error:
        raise InputError(
            f"{a.checkpoint}: {error}; it is left as it is, and --checkpoint can name a new file"
        ) from None
    if settings.get("shape") or state.options.estimator.options.listed:
        raise UsageError(
            f"{a.checkpoint} holds several channels or a list of K, but this command follows one "
            "channel at one K"
        )
    _check_continues(state, a, _given(a))
    return state, settings


def _first_feed(a: argparse.Namespace, data: bytes | None) -> tuple[Feed, Replay | None]:
    """Return the state before any input: that of a checkpoint, if there is one."""
    state, settings = (_new_state(a), {}) if data is None else _stored_state(a, data)
    if not (state.by or len(state.index)):
        state.add([NO_KEY])
    stored = settings.get("kept", {})
    kept = {name: stored.get(name, [None] * len(state.index)) for name in a.keep}
    feed = Feed(state, a.every, kept, settings.get("metadata", {}))
    return feed, Replay(feed, settings.get("unprinted", 0), a.checkpoint) if a.replay else None


def _claim(a: argparse.Namespace, checkpoint: AtomicFile) -> bytes:
    if (data := checkpoint.claim(lambda: b"".join(_new_state(a).packed({})))) is None:
        raise InputError(
            f"{a.checkpoint}: another fasteve stream is using this checkpoint; give each its own"
        )
    return data


def _stop_on_signals(pipe: Pipe) -> list[int]:
    """Let Ctrl-C, SIGTERM and SIGHUP end the input. A second one ends the command at once.

    Return the list to which the first is added.
    """
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        if pipe.stopped:
            raise Stopped(number)
        received.append(number)
        pipe.stop()

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        # Under nohup, SIGHUP is ignored, and must stay so.
        is_under_nohup = name == "SIGHUP" and number and signal.getsignal(number) == signal.SIG_IGN
        if number and not is_under_nohup:
            signal.signal(number, stop)
    return received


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
    feed, replay = _first_feed(a, data)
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
        feed.state.by,
        feed.first_due,
        may_shift=not checkpoint,
        stored_keys=frozenset(feed.keys),
        skip_bad_lines=a.skip_bad_lines,
        keep=list(feed.kept),
    )
    received = _stop_on_signals(pipe := Pipe(_own_input(), log))
    try:
        for chunk in reader.chunks(pipe):
            if chunk.anew:
                feed, replay = _first_feed(a, data)
                printer.start_again(feed)
            printer.take(replay.new_part(chunk, printer) if replay else chunk)
        if replay:
            replay.check_ended()
    except ReplayError:
        if not pipe.stopped:
            raise
    except InputError:
        # What was read up to here is not lost. A replay that is behind has read nothing new.
        printer.finish(saves=not (replay and replay.is_behind))
        raise
    else:
        printer.finish()
    if pipe.stopped:
        raise Stopped(*received)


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
