"""Decode a corpus into files, in input order, without holding it; and check that all of it came."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ibm1_spark.alignment.links import Links
from ibm1_spark.applying.decode_tasks import ALIGNMENTS, TOKENIZED, Decode, Decoded
from ibm1_spark.applying.runner import ModelRunner, Runner
from ibm1_spark.engines.base import Shares
from ibm1_spark.output.blocks import BlockOutput, DriverOutput, FragmentOutput
from ibm1_spark.report.samples import Sample, choose
from ibm1_spark.storage.folders import PARTS, File, Folder
from ibm1_spark.storage.publishing import check_count

log = logging.getLogger(__name__)


class Written(NamedTuple):
    files: dict[str, Path | str]  # as `publish` takes them
    head: Links
    samples: list[Sample]


def decode_into(
    runner: Runner, task: Decode, outputs: Mapping[str, BlockOutput]
) -> Iterator[Decoded]:
    """The outputs have the names of the task's files."""
    return runner.deliver(task, partial(_shares, list(outputs)), list(outputs.values()))


def _shares(names: list[str], decoded: Decoded) -> tuple[Decoded, Shares]:
    return replace(decoded, files={}), [decoded.files[name] for name in names]


def write_links(runner: ModelRunner, task: Decode, folder: Folder | None, shared: bool) -> Written:
    """Executors write the files if the folder is `shared`. Otherwise blocks stream through."""
    names = [ALIGNMENTS, TOKENIZED] if task.with_tokenized else [ALIGNMENTS]
    paths, sizes = {name: runner.scratch.new_path() for name in names}, Counter[str]()

    def append(name: str, data: bytes) -> None:
        with paths[name].open("ab") as file:
            sizes[name] += file.write(data)

    in_parts = runner.settings.parts
    outputs = {
        name: FragmentOutput(name, File(folder, PARTS), in_parts, shared)
        if folder and (shared or in_parts)
        else DriverOutput(partial(append, name))
        for name in names
    }
    heads, samples, blocks = [], list[Sample](), len(task.first_pairs)
    for count, decoded in enumerate(decode_into(runner, task, outputs), 1):
        heads.append(decoded.head)
        samples = choose(samples + decoded.samples)
        if blocks > 4:
            progress = ("aligning", count, blocks)
            log.info("aligned block %d/%d", *progress[1:], extra={"progress": progress})
    files: dict[str, Path | str] = {}
    for name, output in outputs.items():
        if isinstance(output, FragmentOutput):
            parts = output.finished(runner.engine).items()
            files |= {f"{name}/{part}" if part else name: staged for part, staged in parts}
        else:
            files[name] = paths[name]
            check_count(name, File.at(paths[name]).size(), sizes[name], "bytes")
    return Written(files, Links.join(heads), samples)
