"""Where a job's results go, and who writes them: the executors or the driver."""

import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

from ibm1_spark.errors import InputError
from ibm1_spark.job import Job
from ibm1_spark.output.blocks import (
    BlockOutput,
    DriverOutput,
    staging_folder,
    written_by_executors,
    written_in_parts,
)
from ibm1_spark.storage.compressing import compressed, format_of
from ibm1_spark.storage.locations import is_uri, split_location
from ibm1_spark.storage.publishing import output_file, place_for_file
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.terminal import printable


def is_stream(out: str | None) -> bool:
    return out is None or out == "-" or out.startswith("/dev/")


@contextmanager
def results(
    out: str | None, overwrite: bool, scratch: Scratch, kinds: Collection[str] = ("tsv",)
) -> Iterator[IO[bytes]]:
    """Bytes, so that results are UTF-8 with newlines whatever the locale.

    They are compressed as the name says. A name that promises a format not in `kinds` is refused.
    """
    if out is None or out == "-":
        scratch.check_output("-")
        yield sys.stdout.buffer
        return
    check_format(out, kinds)
    with output_file(out, overwrite, scratch) as file, compressed(file, out) as packed:
        yield packed


@contextmanager
def block_output(
    job: Job, out: str | None, overwrite: bool, kinds: Collection[str] = ("tsv",)
) -> Iterator[BlockOutput]:
    """As `results`, for lines that tasks make."""
    if job.settings.parts and out and not is_stream(out):
        check_format(out, kinds)
        job.scratch.check_output(out)
        folder, name = job.scratch.open_folder(out), split_location(out)[1]
        with written_in_parts(job.engine, folder, name, overwrite) as output:
            yield output
        return
    if out and is_uri(out) and job.context.wants_spark:
        check_format(out, kinds)
        folder, name = place_for_file(out, overwrite, job.scratch)
        is_reached = job.engine.reaches(job.scratch.open_folder(folder.shown(staging_folder(name))))
        folder.delete(staging_folder(name))
        if is_reached:
            with written_by_executors(job.engine, folder, name) as output:
                yield output
            return
    with results(out, overwrite, job.scratch, kinds) as file:
        yield DriverOutput(partial(_pass_on, file))


def _pass_on(file: IO[bytes], data: bytes) -> None:
    _write(file, data)
    file.flush()  # whoever reads a pipe may be waiting for it


def check_format(out: str | None, kinds: Collection[str]) -> None:
    if (kind := format_of(out)) and kind not in kinds:
        known = ", ".join(f".{suffix}" for suffix in kinds)
        raise InputError(f"{out}: this cannot be written as {kind}; name it {known} or .txt")


def write_lines(file: IO[bytes], lines: Iterable[str]) -> None:
    _write(file, encoded_lines(lines))


def encoded_lines(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode(errors="replace")


def _write(file: IO[bytes], data: bytes) -> None:
    file.write(printable(data.decode(errors="replace")).encode() if file.isatty() else data)
