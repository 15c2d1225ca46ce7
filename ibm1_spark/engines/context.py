"""Which engine a command gets, and when it starts."""

import logging
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from functools import partial
from typing import Any

from ibm1_spark.corpus.opening import Opener
from ibm1_spark.corpus.spark_frame import refuse_connect
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.local import LocalEngine
from ibm1_spark.engines.sharing import MemoryShare
from ibm1_spark.errors import InputError, RunError
from ibm1_spark.options.reading import Reading
from ibm1_spark.options.settings import Settings
from ibm1_spark.storage.folders import Folder
from ibm1_spark.storage.locations import is_uri, local_path, parse_uri
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.storage.stores import is_store

log = logging.getLogger(__name__)


def has_java() -> bool:
    home = os.environ.get("JAVA_HOME")
    return bool(shutil.which("java", path=os.path.join(home, "bin") if home else None))


def under_spark_submit() -> bool:
    return "PYSPARK_GATEWAY_PORT" in os.environ


def _driver_is_in_cluster() -> bool:
    if not under_spark_submit():
        return False
    from ibm1_spark.engines.spark.session import driver_is_in_cluster

    return driver_is_in_cluster()


def folder_for_driver_in_cluster(location: str) -> Folder | None:
    """Open a folder for a driver in a cluster, or return None for any other.

    This needs no engine, so it serves when that has failed.
    """
    if not _driver_is_in_cluster():
        return None
    from ibm1_spark.engines.spark.jvm import open_folder

    return Scratch(partial(open_folder, None)).open_folder(location)


def needs_hadoop(location: str) -> bool:
    """Tell whether to reach a model's location through Spark, which may know a store's settings."""
    if local_path(location):
        return False
    if not is_store(location) or parse_uri(location).scheme in ("s3a", "hdfs"):
        return True
    if "pyspark" not in sys.modules:
        return False
    from ibm1_spark.engines.spark.jvm import has_context

    return has_context()


class EngineContext:
    """An engine that starts when it is first needed, so that bad input is refused before a JVM."""

    def __init__(
        self, settings: Settings, prefer_spark: bool, spark: Any = None, quiet_jvm: bool = True
    ) -> None:
        refuse_connect(spark)
        self._quiet_jvm = quiet_jvm
        self._settings, self._spark = settings, spark
        needed = settings.master or settings.table == "sharded" or spark is not None
        self._asked = settings.engine == "spark" or bool(needed)
        implied = prefer_spark or under_spark_submit()
        self.wants_spark = self._asked or (implied and settings.engine != "local")
        self._engine: Engine | None = None

    @property
    def engine(self) -> Engine:
        self._engine = self._engine or self._start()
        return self._engine

    def _start(self) -> Engine:
        settings = self._settings
        if not self.wants_spark:
            return LocalEngine(settings.partitions)
        if self._spark is None and not under_spark_submit() and not has_java():
            if self._asked:
                raise RunError("Spark needs Java; install Java 17, or give --engine local")
            log.warning("no Java was found, so this run uses the local engine and not Spark")
            return LocalEngine(settings.partitions)
        from ibm1_spark.engines.spark.engine import SparkEngine

        return SparkEngine(settings.master, settings.partitions, self._spark, self._quiet_jvm)

    def beside(self, share: MemoryShare) -> "EngineContext":
        """Return a context for one of several corpora. Only the calling thread may use it."""
        other = copy(self)
        other._engine = self.engine.beside(share)
        return other

    def scratch(self) -> Scratch:
        return Scratch(self._remote if self.wants_spark else None, self._check_output)

    def open(self, location: str, reading: Reading, scratch: Scratch) -> Corpus:
        return self.open_parts(location, [location], Opener(reading, scratch))

    def open_parts(self, name: str, locations: list[str], opener: Opener) -> Corpus:
        """Open a corpus.

        Executors open one at a URI, and any other is opened here before the JVM starts.
        """
        if self.wants_spark and all(map(is_uri, locations)):
            return self.engine.files.open_corpus(name, locations, opener)
        return opener.open(name, locations)

    def _check_output(self, location: str) -> None:
        if is_uri(location) or not _driver_is_in_cluster():
            return
        advice = "a URI such as hdfs:///..., or file:///... if it is mounted everywhere"
        if location == "-":
            lost = "in cluster deploy mode standard output ends up in a container's log"
            raise InputError(f"{lost}; give --out with {advice}")
        lost = "in cluster deploy mode a plain path is on a machine that goes away"
        raise InputError(f"{location}: {lost}; give {advice}")

    def _remote(self, location: str) -> Folder:
        return self.engine.files.folder(location)

    def lets_tasks_write(self, folder: Folder, in_parts: bool) -> bool:
        """Tell whether it pays for tasks to write an output in this folder, and whether they can.

        A single file at a plain path is quickest through the driver, as is any file without Spark.
        """
        pays = in_parts or (self.wants_spark and is_uri(folder.location))
        return pays and self.engine.files.reaches(folder)

    def device_here(self, device: str) -> str:
        """Return the device for this process. Executors may have one that their driver lacks."""
        return "cpu" if self.wants_spark else device

    def release(self) -> None:
        with suppress(Exception):  # a failure that is already on its way says more
            if self._engine:
                self._engine.release()

    def close(self) -> None:
        if self._engine:
            self._engine.close()


@contextmanager
def engine_context(
    settings: Settings, prefer_spark: bool, spark: Any = None, quiet_jvm: bool = True
) -> Iterator[EngineContext]:
    context = EngineContext(settings, prefer_spark, spark, quiet_jvm)
    try:
        yield context
    finally:
        context.close()
