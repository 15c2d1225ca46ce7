"""The only module that reaches into Spark's JVM: for Hadoop's file systems, and for settings.

PySpark documents no way to either, and its readers and writers cannot list, rename or delete.
"""

import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, cast

from pyspark import SparkConf, SparkContext

from ibm1_spark.engines.spark.failures import translating_errors
from ibm1_spark.errors import InputError, RunError
from ibm1_spark.storage.arrow_folder import ArrowFolder
from ibm1_spark.storage.folders import Folder, Fragment
from ibm1_spark.storage.locations import parse_uri
from ibm1_spark.storage.stores import Store, is_store, store_of

_NO_CONNECTOR = ("UnsupportedFileSystemException", "ClassNotFoundException")


def has_context() -> bool:
    return SparkContext._active_spark_context is not None


def users_conf(master: str | None) -> SparkConf:
    """Return the settings of spark-submit and spark-defaults.conf, before any context exists.

    A SparkConf sees those only once Python is connected to the JVM, which this starts if needed.
    """
    SparkContext._ensure_initialized(conf=SparkConf(False).setMaster(master) if master else None)
    return SparkConf()


def driver_heap(context: Any) -> int:
    """Return the driver's heap in bytes. spark.driver.memory does not tell, as it has no effect on
    a running JVM.
    """
    return int(context._jvm.java.lang.Runtime.getRuntime().maxMemory())


def temporary_folder() -> str:
    """Return java.io.tmpdir, once `users_conf` has connected to the JVM."""
    return str(cast(Any, SparkContext._jvm).java.lang.System.getProperty("java.io.tmpdir"))


def qualified(context: Any, path: str) -> str:
    """Return one of Spark's own paths as a URI.

    Those are on the default file system, and have no %20.
    """
    folder = context._jvm.org.apache.hadoop.fs.Path(path)
    files = folder.getFileSystem(context._jsc.hadoopConfiguration())
    return str(files.makeQualified(folder).toUri().toString())


def open_folder(context: Any, location: str) -> Folder:
    """Open a folder through the job's own connector, or else through Arrow with the job's settings.

    Without a context, the job's settings are those that a new context would get.
    """
    jvm = SparkContext._jvm
    conf = context._jsc.hadoopConfiguration() if context else _hadoop_conf()
    try:
        with translating_errors(location):
            return HadoopFolder(jvm, conf, location)
    except RunError as error:
        if is_store(location) and any(cause in str(error) for cause in _NO_CONNECTOR):
            return ArrowFolder(location, store_of(location, partial(_setting, conf)))
        raise InputError(str(error).replace(" failed: ", ": ", 1)) from None


def _hadoop_conf() -> Any:
    settings = users_conf(None).getAll()
    jvm = cast(Any, SparkContext._jvm)
    conf = jvm.org.apache.hadoop.conf.Configuration()
    for key, value in settings:
        if key.startswith("spark.hadoop."):
            conf.set(key.removeprefix("spark.hadoop."), value)
    return conf


def _setting(conf: Any, key: str) -> str | None:
    """Look up a setting. getPassword looks in Hadoop's credential stores first, and then among the
    settings.
    """
    characters = conf.getPassword(key)
    return "".join(characters) if characters else None


class HadoopFolder(Folder):
    """A folder that the driver reaches through Hadoop.

    Tasks get to its files through `hadoop_io`.
    """

    def __init__(self, jvm: Any, conf: Any, location: str) -> None:
        self._jvm, self._conf, self.location = jvm, conf, location
        self._hadoop = jvm.org.apache.hadoop
        self._new_path = self._hadoop.fs.Path  # each step of such a name is a call to the JVM
        self._files = self._path("").getFileSystem(conf)
        if parse_uri(location).scheme == "s3a":  # S3 takes 10,000 parts for one object
            self.largest_file = 9000 * conf.getLongBytes("fs.s3a.multipart.size", 64 << 20)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle a stand-in, since a task may get this folder with a model but cannot use it."""
        return ArrowFolder, (self.location, Store(obstacle="only Spark's readers reach it"))

    def _path(self, name: str) -> Any:
        return self._new_path(*parse_uri(self.shown(name)))

    def _on_disk(self, path: Path) -> tuple[Any, Any]:
        disk = self._hadoop.fs.FileSystem.getLocal(self._conf).getRawFileSystem()
        return disk, self._hadoop.fs.Path(*parse_uri(path.absolute().as_uri()))

    def _copy(self, files: Any, path: Any, to_files: Any, to_path: Any) -> None:
        self._hadoop.fs.FileUtil.copy(files, path, to_files, to_path, False, self._conf)

    def _status(self, name: str) -> Any:
        path = self._path(name)
        return self._files.getFileStatus(path) if self._files.exists(path) else None

    def names(self, inside: str = "") -> list[str]:
        with translating_errors(f"listing {self.location}"):
            status = self._status(inside)
            if status and status.isDirectory():
                return [s.getPath().getName() for s in self._files.listStatus(self._path(inside))]
            if status and not inside:
                raise InputError(f"{self.location}: is a file, where a folder is needed")
            return []

    def sizes(self, inside: str = "") -> dict[str, int | None]:
        with translating_errors(f"listing {self.location}"):
            status = self._status(inside)
            statuses = (
                self._files.listStatus(self._path(inside))
                if status and status.isDirectory()
                else ()
            )
            return {s.getPath().getName(): s.getLen() if s.isFile() else None for s in statuses}

    def size(self, name: str) -> int | None:
        with translating_errors(f"reading {self.location}"):
            status = self._status(name)
            return int(status.getLen()) if status and status.isFile() else None

    def read(self, name: str, start: int, end: int) -> bytes:
        end = min(end, self.size(name) or 0)
        if end <= start:
            return b""
        # By way of a file, as py4j would send the bytes as text.
        with translating_errors(f"reading {self.location}"), tempfile.NamedTemporaryFile() as room:
            jvm = self._jvm
            stream = self._files.open(self._path(name))
            copy = jvm.java.io.FileOutputStream(room.name)
            with closing(stream), closing(copy):
                stream.seek(start)
                jvm.org.apache.commons.io.IOUtils.copyLarge(stream, copy, 0, end - start)
            return room.read()

    def put(self, path: Path, name: str, keep: bool = False) -> None:
        with translating_errors(f"writing to {self.location}"):
            self._copy(*self._on_disk(path), self._files, self._path(name))
        if path.is_file() and not keep:
            path.unlink()

    def get(self, name: str, room: Path) -> Path:
        with translating_errors(f"reading {self.location}"):
            if not self._status(name):
                raise InputError(f"{self.shown(name)}: No such file or directory")
            self._copy(self._files, self._path(name), *self._on_disk(room))
        return room

    def rename(self, old: str, new: str) -> None:
        with translating_errors(f"writing to {self.location}"):
            self._files.mkdirs(self._path(new).getParent())
            self._files.delete(self._path(new), False)  # Hadoop's rename replaces nothing
            if not self._files.rename(self._path(old), self._path(new)):
                raise RunError(f"{self.location}: could not rename {old} to {new}")

    def join(self, parts: list[Fragment], name: str) -> None:
        with translating_errors(f"writing to {self.location}"):
            whole = self._files.create(self._path(name))
            with closing(whole):
                for part in parts:
                    with closing(self._files.open(self._path(part.name))) as stream:
                        self._jvm.org.apache.commons.io.IOUtils.copyLarge(
                            stream, whole, 0, part.size
                        )

    def delete(self, name: str) -> None:
        with translating_errors(f"writing to {self.location}"):
            if self._files.exists(self._path(name)):
                self._files.delete(self._path(name), True)
