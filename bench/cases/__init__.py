"""The rows of the table, in groups that can be run alone."""

from . import automatic, engine, files, pipes, processes, readers, short_rows, streams

GROUPS = {
    "sequence": engine.one_sequence,
    "lags": engine.every_K,
    "fft": engine.large_K,
    "batch": engine.batches,
    "short": short_rows.short_rows,
    "layout": engine.layouts,
    "call": engine.small_call,
    "models": engine.models,
    "auto": automatic.automatic,
    "fed": automatic.in_a_stream,
    "search": automatic.against_a_search,
    "tails": engine.real_noise,
    "avx2": processes.without_avx512,
    "stream": streams.streams,
    "events": streams.single_events,
    "start": processes.starting,
    "first": processes.first_calls,
    "command": processes.command,
    "cache": processes.filled_cache,
    "tables": readers.tables,
    "vcf": readers.variant_calls,
    "series": readers.series,
    "blocks": streams.blocks,
    "keyed": streams.keyed,
    "pipes": pipes.keyed_lines,
    "cohort": files.cohort,
    "memory": streams.mapped,
    "large": files.large_files,
}
ON_REQUEST = ("memory", "large")  # They write several gigabytes.
