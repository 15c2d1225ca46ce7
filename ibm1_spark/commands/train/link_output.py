"""Decode a corpus into files, in input order, without holding it; and check that all of it came."""

import logging
from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ibm1_spark.alignment.links import Links
from ibm1_spark.commands.train.samples import Sample, choose
from ibm1_spark.engines.context import EngineContext
from ibm1_spark.frame.link_writing import ALIGNMENTS, TOKENIZED, Decode, decode_into
from ibm1_spark.frame.output.blocks import BlockOutput, DriverOutput, FragmentOutput, choose_writer
from ibm1_spark.frame.runners.held import EngineRunner
from ibm1_spark.storage.folders import PARTS, File, Folder
from ibm1_spark.storage.publishing import check_count

log = logging.getLogger(__name__)


class StagedLinks(NamedTuple):
    files: dict[str, Path | str]  # as `publish` takes them
    head: Links
    samples: list[Sample]


def write_links(
    context: EngineContext, runner: EngineRunner, task: Decode, folder: Folder | None
) -> StagedLinks:
    """Stage the links of a run for its folder. Without a folder, only the samples are wanted."""
    names = [ALIGNMENTS, TOKENIZED] if task.with_tokenized else [ALIGNMENTS]
    paths = {name: runner.scratch.new_path() for name in names}
    sizes = Counter[str]()

    def append(name: str, data: bytes) -> None:
        with paths[name].open("ab") as file:
            sizes[name] += file.write(data)

    outputs: dict[str, BlockOutput] = {}
    for name in names:
        in_fragments = folder and choose_writer(
            context, name, File(folder, PARTS), runner.settings.parts
        )
        outputs[name] = in_fragments or DriverOutput(partial(append, name))
    heads = []
    samples = list[Sample]()
    blocks = len(task.first_pairs)
    for count, decoded in enumerate(decode_into(runner, task, outputs), 1):
        heads.append(decoded.head)
        samples = choose(samples + decoded.samples)
        if blocks > 4:
            progress = ("aligning", count, blocks)
            log.info("aligned block %d/%d", *progress[1:], extra={"progress": progress})
    files: dict[str, Path | str] = {}
    for name, output in outputs.items():
        if isinstance(output, FragmentOutput):
            files |= output.staged_as(name, runner.engine.files)
        else:
            files[name] = paths[name]
            check_count(name, File.at(paths[name]).size(), sizes[name], "bytes")
    return StagedLinks(files, Links.join(heads), samples)
