"""Decode a corpus into files, in input order, without holding it; and check that all of it came."""

import logging
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ibm1_spark.alignment.links import Links
from ibm1_spark.report.samples import Sample, choose
from ibm1_spark.runs.block_output import Fragment, joined
from ibm1_spark.runs.decode_tasks import ALIGNMENTS, TOKENIZED, Decode, Decoded
from ibm1_spark.runs.model_runner import ModelRunner
from ibm1_spark.storage.folders import File, Folder, work_name
from ibm1_spark.storage.publishing import check_count

log = logging.getLogger(__name__)


class Written(NamedTuple):
    files: dict[str, Path | str]  # as `publish` takes them
    head: Links
    samples: list[Sample]


def write_links(runner: ModelRunner, task: Decode, shared: Folder | None) -> Written:
    """Executors write the files if there is a `shared` folder. Otherwise blocks stream through."""
    names = [ALIGNMENTS, TOKENIZED] if task.with_tokenized else [ALIGNMENTS]
    paths = {name: runner.scratch.new_path() for name in names}
    parts, sizes = {name: list[Fragment]() for name in names}, Counter[str]()
    heads, samples, blocks = [], list[Sample](), len(task.first_pairs)
    for count, (decoded, written) in enumerate(runner.results(task, partial(_put, shared)), 1):
        for name, data in decoded.files.items():
            with paths[name].open("ab") as file:
                file.write(data)
            sizes[name] += len(data)
        for name, part in written.items():
            parts[name].append(part)
        heads.append(decoded.head)
        samples = choose(samples + decoded.samples)
        if blocks > 4:
            progress = ("aligning", count, blocks)
            log.info("aligned block %d/%d", *progress[1:], extra={"progress": progress})
    files: dict[str, Path | str] = dict(paths)
    for name in names:
        if shared:
            files[name] = joined(runner.engine, shared, parts[name], work_name, name)
        else:
            check_count(name, File.at(paths[name]).size(), sizes[name], "bytes")
    return Written(files, Links.join(heads), samples)


def _put(shared: Folder | None, decoded: Decoded) -> tuple[Decoded, dict[str, Fragment]]:
    if not shared:
        return decoded, {}
    written = {name: Fragment(work_name(), len(data)) for name, data in decoded.files.items()}
    for name, part in written.items():
        shared.write(part.name, [decoded.files[name]])
    return replace(decoded, files={}), written
