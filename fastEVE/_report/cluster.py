"""Running a job on a Dask cluster."""

import os
from collections.abc import Callable
from pathlib import Path

from .._extras import require
from .._tables.log import InputError, Log
from .._tables.source.files import STDIN, display_name
from .jobs import FileJob, FileResult
from .paths import InputPath

_CONNECT_SECONDS = 10


def run_on_cluster(
    address: str,
    job: FileJob,
    sources: dict[int, InputPath],
    done: Callable[[int, FileResult], None],
) -> None:
    """Read numbered files on the workers, and hand over each outcome as it comes."""
    distributed = require("distributed", "dask", "--scheduler")
    if any(source.path == STDIN for source in sources.values()):
        raise InputError(
            "a cluster cannot read standard input; save it where the workers can see it"
        )
    try:
        distributed.comm.get_address_host(address)  # A Client that is given nonsense fails noisily.
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        # A map travels once.
        shared = client.submit(FileJob, job.reader, job.table_options, pure=False)
        tasks = {
            client.submit(
                _run,
                shared,
                os.fsencode(Path(source.path).absolute()),
                source.found,
                display_name(source.path),
                pure=False,
            ): number
            for number, source in sources.items()
        }
        for task in distributed.as_completed(list(tasks), loop=client.loop):
            number = tasks.pop(task)
            try:
                result = task.result()
            except Exception as error:  # Whatever a worker or the scheduler raises costs one file.
                log = Log(display_name(sources[number].path))
                result = FileResult(None, [], [log.error(f"failed on the cluster: {error!r}")])
            done(number, result)


def _run(job: FileJob, path: bytes, found: bool, name: str) -> FileResult:
    return job.run(InputPath(os.fsdecode(path), found), name)
