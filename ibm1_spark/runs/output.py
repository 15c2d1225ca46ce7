"""Decode a corpus into files, in input order, without holding it."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ibm1_spark.alignment.links import Links
from ibm1_spark.corpus.files.sources import natural_order
from ibm1_spark.engines.base import Dataset, Engine
from ibm1_spark.report.samples import Sample, choose
from ibm1_spark.runs.decoding import ALIGNMENTS, TOKENIZED, Decode, Decoded
from ibm1_spark.storage import WORK, Folder, Scratch

log = logging.getLogger(__name__)


class Written(NamedTuple):
    files: dict[str, Path | str]  # as `publish` takes them
    head: Links
    samples: list[Sample]


def write_links(
    engine: Engine, texts: Dataset, task: Decode, folder: Folder | None, scratch: Scratch
) -> Written:
    """Executors write the files if they can reach the folder. Otherwise blocks stream through."""
    names = [ALIGNMENTS, TOKENIZED] if task.with_tokenized else [ALIGNMENTS]
    files: dict[str, Path | str] = {}
    results: Iterable[Decoded]
    if folder and folder.uri(WORK) and engine.has_executors:
        decoded = engine.transform(texts, task)
        files |= {name: _export(engine, decoded, name, folder) for name in names}
        results = engine.collect(decoded, _without_files)
    else:
        files |= {name: scratch.new_path() for name in names}
        results = engine.collect(texts, task)
    heads, samples = [], list[Sample]()
    for count, result in enumerate(results, 1):
        for name, data in result.files.items():
            with Path(files[name]).open("ab") as file:
                file.write(data)
        heads.append(result.head)
        samples = choose(samples + result.samples)
        if len(task.first_pairs) > 4:
            progress = ("aligning", count, len(task.first_pairs))
            log.info("aligned block %d/%d", *progress[1:], extra={"progress": progress})
    return Written(files, Links.join(heads), samples)


def _export(engine: Engine, decoded: Dataset, name: str, folder: Folder) -> str:
    parts = f"{WORK}/{name}.parts"
    folder.delete(parts)
    engine.export(decoded, partial(_file_of, name), str(folder.uri(parts)))
    found = sorted((n for n in folder.names(parts) if n.startswith("part-")), key=natural_order)
    folder.join([f"{parts}/{part}" for part in found], f"{WORK}/{name}")
    folder.delete(parts)
    return f"{WORK}/{name}"


def _file_of(name: str, key: Any, decoded: Decoded) -> bytes:
    return decoded.files[name]


def _without_files(key: Any, decoded: Decoded) -> Decoded:
    return replace(decoded, files={})
