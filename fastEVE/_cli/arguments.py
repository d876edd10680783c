"""The command's arguments. This module loads nothing heavy, so --help is quick."""

import argparse
from contextlib import suppress
from typing import NoReturn

from .. import __version__
from .._option_values import LIMITED_FIGURES, METHODS, RULES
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


def _limit(text: str) -> tuple[str, float]:
    figure, _, number = text.partition("=")
    with suppress(ValueError):
        if figure.strip() in LIMITED_FIGURES and float(number) > 0:
            return figure.strip(), float(number)
    raise argparse.ArgumentTypeError(
        f"{text!r} is not a limit such as sigma=0.25: one of {', '.join(LIMITED_FIGURES)}, "
        "and a number above 0"
    )


def _verdict(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("the verdict of a summary")
    for verdict, default in (("check", "lrr_sd=0.2, waviness=0.04"), ("drop", "lrr_sd=0.3")):
        group.add_argument(
            f"--{verdict}-above",
            action="append",
            default=[],
            type=_limit,
            metavar="COLUMN=VALUE",
            help=f"give the verdict {verdict} above this {', '.join(LIMITED_FIGURES[:-1])} or "
            f"waviness; may be repeated (default for log R ratios: {default})",
        )
    group.add_argument(
        "--details", action="store_true", help="add the columns that `fasteve qc` needs"
    )


def _estimation(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--method",
        choices=METHODS,
        help="the estimator (default eve); if a result has a note, use auto, which allows for "
        "correlated noise, large or dense jumps, spikes, drift and seasons",
    )
    group = command.add_argument_group("for specialists: the model of the mean and the noise")
    group.add_argument(
        "-K",
        type=_lags,
        help="the number of lags, no more than the shortest segment; or auto or tuned (default 10, "
        "or more with --memory or --method auto)",
    )
    group.add_argument(
        "--max-K", type=_count, metavar="N", help="the most lags for auto and tuned (default 20)"
    )
    group.add_argument(
        "--memory",
        type=_memory,
        metavar="M",
        help="the last lag at which the noise is autocorrelated, or auto",
    )
    group.add_argument(
        "--trend", action="store_true", default=None, help="allow the mean to drift between jumps"
    )
    group.add_argument(
        "--drop-outliers", action="store_true", help="leave out lone spikes, and count them"
    )


def _large_jobs(command: argparse.ArgumentParser, *, has_files: bool) -> None:
    group = command.add_argument_group("for specialists: large jobs")
    group.add_argument(
        "--threads", type=_count, metavar="N", help="at most this many threads (default all)"
    )
    if has_files:
        group.add_argument(
            "--resume",
            action="store_true",
            help="record finished files beside -o, and skip them next time",
        )
        group.add_argument(
            "--scheduler", metavar="ADDRESS", help="spread the files over this Dask cluster"
        )


def _output(command: argparse.ArgumentParser, *, reads_values: bool) -> None:
    command.add_argument(
        "-o", "--output", metavar="FILE", help="write a .tsv, .csv, .json or .parquet file"
    )
    command.add_argument("--plot", metavar="FILE", help="draw the result in a .png, .pdf or .svg")
    command.set_defaults(plot_signal=None, resume=False)
    if reads_values:
        command.add_argument(
            "--plot-signal",
            metavar="FILE",
            help="draw the values, their level and 2 sigma about it; a .pdf has a page for each "
            "sample or series, up to 100",
        )


def _files(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "files", nargs="*", metavar="FILE", help="files, folders, or - for standard input"
    )
    command.add_argument("--list", metavar="FILE", help="a file of paths, one on each line")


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
    group = command.add_argument_group("for specialists: input that is not read as you meant")
    group.add_argument(
        "--skip-bad-lines",
        action="store_true",
        help="leave out and count the lines that cannot be read",
    )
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
    group = command.add_argument_group(
        "for specialists: other layouts, whose columns go by name or by number from 1"
    )
    group.add_argument(
        "--raw", action="store_true", help="keep the values that a tool's layout calls missing"
    )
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


def _usage(name: str) -> str:
    """argparse would list every flag here, and so bury the everyday ones."""
    inputs = " [FILE ...]" if name in ("scan", "qc", "estimate") else ""
    return f"fasteve {name} [options]{inputs}{' < INPUT' * (name == 'stream')}"


def parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """Return the main parser and that of each command."""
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
        "qc": "judge together the summaries that scan --summary --details has saved",
        "estimate": "noise per numeric column of a table, or of a list of numbers",
        "stream": "numbers on standard input, JSON Lines on standard output",
        "compile": "fill the kernel cache, as when building an image",
    }
    commands = {
        name: subparsers.add_parser(
            name, help=text, description=text, allow_abbrev=False, usage=_usage(name)
        )
        for name, text in summaries.items()
    }
    _verdict(commands["scan"])
    _scan(commands["scan"])
    _files(commands["qc"])
    _verdict(commands["qc"])
    _output(commands["qc"], reads_values=False)
    _stream(commands["stream"])
    _estimate(commands["estimate"])
    for name in ("demo", "scan", "estimate", "stream"):
        _estimation(commands[name])
        if name != "stream":
            _output(commands[name], reads_values=name != "demo")
        if name != "demo":
            _reading(commands[name], stream=name == "stream")
        _large_jobs(commands[name], has_files=name in ("scan", "estimate"))
    return parser, dict(commands)


def main_parser() -> argparse.ArgumentParser:
    """Return the parser from which the manual's page of the commands is made."""
    return parsers()[0]


def parse(argv: list[str]) -> argparse.Namespace:
    """Parse a command line, or exit with status 2."""
    parser, commands = parsers()
    if not argv or argv[0] not in commands:
        return parser.parse_args(argv)
    # argparse would take the value in "--na -" or "--na -9,9" for a flag.
    words = iter(argv[1:])
    joined = [f"--na={next(words, '')}" if word == "--na" else word for word in words]
    return commands[argv[0]].parse_intermixed_args(
        joined, argparse.Namespace(command=argv[0], threads=None)
    )
