"""Scanning many files: on threads or on a Dask cluster, one bad file costing only its own rows."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from .._extras import require
from .._genome.maps import MarkerMap, read_map
from .._genome.ordering import Orders
from .._genome.panels import panels
from .._genome.signals import Block, Options
from .._genome.tabular import read_table
from .._genome.vcf import read_vcf
from .._genome.vcf_text import is_vcf
from .._sums import workers
from .._tables.log import InputError, Log, quoted, some
from .._tables.source.files import STDIN, display_name, open_file
from .._tables.text.grid import Memo
from .rows import FileRows
from .schema import ESTIMATE_SCHEMA

SCHEMA = {
    "sample": pl.String,
    "chromosome": pl.String,
    "start": pl.Int64,
    "end": pl.Int64,
    **ESTIMATE_SCHEMA,
}
# Polars spreads each file over the cores; a second file fills the gaps. More would cost memory.
_FILES_AT_ONCE = 2
_CONNECT_SECONDS = 10

Advance = Callable[[int, int], None]  # Is told of the files that end, and of the values read.


def ignore(files: int, values: int) -> None:
    """Show no progress."""


@dataclass(frozen=True)
class Outcome:
    """What came of one file: a table and its samples, or an error."""

    table: pl.DataFrame | None
    samples: list[str]
    warnings: list[str]
    error: Exception | None = None


@dataclass(frozen=True)
class Scanner:
    """Scans files one by one, remembering what the next may share with the last."""

    options: Options
    marker_map: MarkerMap | None
    threads: int = 1
    advance: Advance = ignore
    memo: Memo = field(default_factory=Memo)
    orders: Orders = field(default_factory=Orders)

    def _counted(self, blocks: Iterator[Block]) -> Iterator[Block]:
        for block in blocks:
            self.advance(0, block.values.size)
            yield block

    def scan(self, source: str, name: str) -> Outcome:
        """Scan one file, which tables and messages call `name`."""
        log = Log(name)
        try:
            with open_file(source, log) as file:
                if is_vcf(file):
                    signals = read_vcf(file, self.options)
                else:
                    signals = read_table(file, self.options, self.marker_map, self.memo)
                rows = FileRows(self.options, self.threads, log)
                for panel in panels(self._counted(signals.blocks)):
                    rows.add(panel, self.orders.of(panel))
            return Outcome(rows.table(signals.samples), signals.samples, log.warnings)
        except (InputError, ImportError) as error:
            return Outcome(None, [], [], error.with_traceback(None))


def _on_cluster(
    address: str,
    sources: list[str],
    options: Options,
    marker_map: MarkerMap | None,
    done: Callable[[int, Outcome], None],
) -> None:
    distributed = require("distributed", "dask", "--scheduler")
    try:
        distributed.comm.get_address_host(address)  # A Client that is given nonsense fails noisily.
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        scanner = client.submit(Scanner, options, marker_map, pure=False)  # The map travels once.
        tasks = {
            client.submit(
                Scanner.scan,
                scanner,
                str(Path(source).absolute()),
                display_name(source),
                pure=False,
            ): i
            for i, source in enumerate(sources)
        }
        for task in distributed.as_completed(list(tasks), loop=client.loop):
            i = tasks.pop(task)
            try:
                outcome = task.result()
            except Exception as error:  # Whatever a worker or the scheduler raises costs one file.
                outcome = Outcome(
                    None,
                    [],
                    [],
                    Log(display_name(sources[i])).error(f"failed on the cluster: {error!r}"),
                )
            done(i, outcome)


def _namesakes(sources: list[str], outcomes: list[Outcome]) -> list[str]:
    files = defaultdict(list)
    for source, outcome in zip(sources, outcomes, strict=True):
        for sample in outcome.samples:
            files[sample].append(display_name(source))
    return [
        f"the sample name {quoted(sample)} occurs {len(names)} times ({some(names)}); each is "
        "kept as a sample of its own"
        for sample, names in files.items()
        if names[1:]
    ]


def scan_files(
    sources: list[str],
    options: Options,
    map_source: str | None,
    threads: int,
    scheduler: str | None,
    advance: Advance = ignore,
    *,
    strict: bool = False,
) -> tuple[pl.DataFrame, list[str], list[Exception]]:
    """Return the table, the warnings and the errors, each in the order of the files.

    With `strict`, the first error is raised instead.
    """
    marker_map, warnings = read_map(map_source, options.hints) if map_source else (None, [])
    found: dict[int, Outcome] = {}

    def done(index: int, outcome: Outcome) -> None:
        if strict and outcome.error:
            raise outcome.error
        found[index] = outcome
        advance(1, 0)

    if scheduler:
        if STDIN in sources:
            raise InputError(
                "a cluster cannot read standard input; save it where the workers can see it"
            )
        _on_cluster(scheduler, sources, options, marker_map, done)
    else:
        at_once = min(threads, _FILES_AT_ONCE, len(sources))
        scanner = Scanner(options, marker_map, threads // at_once, advance)
        workers.run(
            lambda i: done(i, scanner.scan(sources[i], display_name(sources[i]))),
            range(len(sources)),
            at_once,
        )
    outcomes = [found[i] for i in range(len(sources))]
    tables = [outcome.table for outcome in outcomes if outcome.table is not None]
    warnings += [warning for outcome in outcomes for warning in outcome.warnings] + _namesakes(
        sources, outcomes
    )
    errors = [outcome.error for outcome in outcomes if outcome.error]
    return (
        pl.concat(tables, rechunk=True) if tables else pl.DataFrame(schema=SCHEMA),
        warnings,
        errors,
    )
