"""The command's arguments. This module loads nothing heavy, so --help is quick."""

import argparse
from typing import NoReturn

from .. import __version__
from .._option_values import METHODS, RULES
from .messages import printable


class UsageError(Exception):
    """A wrong call, for exit status 2."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {printable(message)} (see {self.prog} --help)\n")


def _count(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**62:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def _extent(text: str) -> int | str:
    return _count(text) if text.isdecimal() else text


def _lags(text: str) -> int | str | list[int]:
    if text in RULES:
        return text
    if not all(part.isdecimal() for part in text.split(",")):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a whole number, a list such as 5,10, tuned or auto"
        )
    return list(map(int, text.split(","))) if "," in text else int(text)


def _memory(text: str) -> int | str:
    if text != "auto" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of lags, or auto")
    return text if text == "auto" else int(text)


def _estimation(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("the estimate")
    group.add_argument(
        "-K",
        type=_lags,
        help="lags: no more than the shortest segment, or auto or tuned (default 10, or more with "
        "--memory or --method auto)",
    )
    group.add_argument(
        "--max-K", type=_count, metavar="N", help="the most lags for auto and tuned (default 20)"
    )
    group.add_argument(
        "--memory", type=_memory, metavar="M", help="for correlated noise: its last lag, or auto"
    )
    group.add_argument(
        "--trend", action="store_true", default=None, help="allow the mean to drift between jumps"
    )
    group.add_argument(
        "--method",
        choices=METHODS,
        help="the estimator (default eve); robust suits dense steps, and auto suits large jumps, "
        "correlated noise, drift and seasons",
    )
    group.add_argument(
        "--drop-outliers", action="store_true", help="leave out lone spikes, and count them"
    )
    group.add_argument(
        "--threads", type=_count, metavar="N", help="at most this many threads (default all)"
    )


def _output(command: argparse.ArgumentParser, *, resumes: bool) -> None:
    group = command.add_argument_group("the result")
    group.add_argument(
        "-o", "--output", metavar="FILE", help="write a .tsv, .csv, .json or .parquet file"
    )
    group.add_argument("--plot", metavar="FILE", help="draw a .png, .pdf or .svg file")
    if resumes:
        group.add_argument(
            "--resume",
            action="store_true",
            help="record finished files beside -o, and skip them next time",
        )


def _files(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "files", nargs="*", metavar="FILE", help="files, folders, or - for standard input"
    )
    command.add_argument("--list", metavar="FILE", help="a file of paths, one on each line")
    command.add_argument(
        "--scheduler", metavar="ADDRESS", help="spread the files over this Dask cluster"
    )


def _keys(command: argparse.ArgumentParser, column: str) -> None:
    command.add_argument("-c", "--column", action="append", default=[], metavar="NAME", help=column)
    command.add_argument(
        "--by",
        action="append",
        default=[],
        metavar="NAME",
        help="a series for each value of this column; may be repeated",
    )


def _estimate(command: argparse.ArgumentParser) -> None:
    _files(command)
    _keys(command, "only this column, by name or number; may be repeated")
    command.add_argument("--rows", action="store_true", help="each row of the table is a series")
    command.add_argument(
        "--time", metavar="NAME", help="order by this column of dates, times or numbers"
    )
    command.add_argument(
        "--time-format", metavar="FORM", help="the form of its dates, such as %%d/%%m/%%Y"
    )
    command.add_argument(
        "--window",
        type=_extent,
        metavar="N|1h",
        help="a row for every N values, or for each such duration",
    )
    command.add_argument(
        "--step", type=_extent, metavar="N|1h", help="from one window's start to the next"
    )


def _reading(command: argparse.ArgumentParser, *, stream: bool = False) -> None:
    command.add_argument(
        "--skip-bad-lines",
        action="store_true",
        help="leave out and count the lines that cannot be read",
    )
    group = command.add_argument_group("where the input leaves it open")
    group.add_argument(
        "--na",
        action="append",
        default=[],
        metavar="TOKEN",
        help="a further mark of a missing value; may be repeated",
    )
    group.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,"
    )
    group.add_argument("--sep", help="the separator: tab, comma, semicolon, space, | or :")
    group.add_argument(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first line names the columns",
    )
    group.add_argument("--encoding", metavar="NAME", help="the code page, such as cp1251")
    group.add_argument(
        "--skip", type=int, default=0, metavar="N", help="lines to skip above the table"
    )
    if not stream:
        group.add_argument("--sheet", metavar="NAME", help="a workbook's sheet (default the first)")


def _scan(command: argparse.ArgumentParser) -> None:
    _files(command)
    command.add_argument(
        "--summary",
        action="store_true",
        help="a row for each sample, with lrr_sd, mapd, waviness, a flag and a verdict",
    )
    command.add_argument(
        "--raw", action="store_true", help="keep the values that a tool's layout calls missing"
    )
    command.add_argument(
        "--log2", action="store_true", help="convert plain ratios and counts to log2"
    )
    command.add_argument(
        "--map",
        metavar="FILE",
        help="marker positions: a .pfb, SNP_Map.txt, manifest, .bim, .map or .pvar",
    )
    command.add_argument("--window", type=_count, metavar="N", help="a row for every N markers")
    command.add_argument(
        "--step", type=_count, metavar="N", help="markers from one window's start to the next"
    )
    command.add_argument(
        "--exclude",
        action="append",
        default=[],
        metavar="CHR,...",
        help="chromosomes to keep out of the autosomes row",
    )
    group = command.add_argument_group("columns of other tables, by name or by number from 1")
    group.add_argument(
        "--value",
        action="append",
        default=[],
        metavar="NAME",
        help="the values; for a column per sample, repeat it or give a pattern: 'cell*'",
    )
    for flag, meaning in (
        ("chrom", "chromosomes"),
        ("pos", "positions"),
        ("sample", "samples"),
        ("marker", "marker names"),
    ):
        group.add_argument(f"--{flag}", metavar="NAME", help=f"the {meaning}")


def _stream(command: argparse.ArgumentParser) -> None:
    _keys(command, "the column of delimited lines, by name or number, or the field of JSON Lines")
    command.add_argument(
        "--every", type=_count, metavar="N", help="print a line every N values, not only at the end"
    )
    command.add_argument("--window", type=_count, metavar="N", help="use the last N values only")
    command.add_argument(
        "--keep",
        action="append",
        default=[],
        metavar="NAME",
        help="copy this field, such as the time, from the last row that a line counts; may be "
        "repeated",
    )
    command.add_argument(
        "--checkpoint",
        metavar="FILE",
        help="continue from this file, and save to it before each line",
    )
    command.add_argument(
        "--replay",
        action="store_true",
        help="check and skip the values that the checkpoint has seen",
    )


def parse(argv: list[str]) -> argparse.Namespace:
    """Parse a command line, or exit with status 2."""
    parser = _Parser(
        "fasteve",
        description="Estimate the noise of sequences whose mean jumps.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"fasteve {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    summaries = {
        "demo": "simulate a genome, scan it, and compare estimators with the truth",
        "scan": "noise per sample and chromosome of array and sequencing files",
        "estimate": "noise per numeric column of a table, or of a list of numbers",
        "stream": "numbers on standard input, JSON Lines on standard output",
        "compile": "fill the kernel cache, as when building an image",
    }
    commands = {
        name: subparsers.add_parser(name, help=text, description=text, allow_abbrev=False)
        for name, text in summaries.items()
    }
    _scan(commands["scan"])
    _stream(commands["stream"])
    _estimate(commands["estimate"])
    for name in ("demo", "scan", "estimate", "stream"):
        _estimation(commands[name])
        if name != "stream":
            _output(commands[name], resumes=name != "demo")
        if name != "demo":
            _reading(commands[name], stream=name == "stream")
    if not argv or argv[0] not in commands:
        return parser.parse_args(argv)
    # argparse would take the value in "--na -" or "--na -9,9" for a flag.
    words = iter(argv[1:])
    joined = [f"--na={next(words, '')}" if word == "--na" else word for word in words]
    return commands[argv[0]].parse_intermixed_args(
        joined, argparse.Namespace(command=argv[0], threads=None)
    )
