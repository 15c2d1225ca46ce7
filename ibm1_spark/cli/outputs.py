"""Choose who writes a large result: the executors or the driver."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

from ibm1_spark.cli.console import check_format, results, write_encoded
from ibm1_spark.engines.context import EngineContext
from ibm1_spark.runs.block_output import (
    BlockOutput,
    DriverOutput,
    parts_folder,
    written_by_executors,
)
from ibm1_spark.storage.locations import is_uri
from ibm1_spark.storage.publishing import place_for_file
from ibm1_spark.storage.scratch import Scratch


@contextmanager
def block_output(
    out: str | None,
    overwrite: bool,
    context: EngineContext,
    scratch: Scratch,
    kinds: Collection[str] = ("tsv",),
) -> Iterator[BlockOutput]:
    """As `results`, for lines that tasks make."""
    if out and is_uri(out) and context.wants_spark:
        check_format(out, kinds)
        folder, name = place_for_file(out, overwrite, scratch)
        is_reached = context.engine.reaches(scratch.open_folder(folder.shown(parts_folder(name))))
        folder.delete(parts_folder(name))
        if is_reached:
            with written_by_executors(context.engine, folder, name) as output:
                yield output
            return
    with results(out, overwrite, scratch, kinds) as file:
        yield DriverOutput(partial(_pass_on, file))


def _pass_on(file: IO[bytes], data: bytes) -> None:
    write_encoded(file, data)
    file.flush()  # whoever reads a pipe may be waiting for it
