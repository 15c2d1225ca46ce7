"""The only module that reaches into Spark's JVM: for Hadoop's file systems, and for settings.

PySpark documents no way to either. Input and output formats would take a name for a list of globs,
and compress or skip files as the cluster's defaults say.
"""

import os
import subprocess
import tempfile
import zlib
from contextlib import closing
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import psutil
from py4j.java_gateway import GatewayParameters, JavaGateway
from pyspark import SparkConf, SparkContext, SparkFiles, TaskContext
from pyspark.find_spark_home import _find_spark_home

from ibm1_spark.engines.spark.failures import explained
from ibm1_spark.engines.spark.java import java_command
from ibm1_spark.errors import InputError, RunError
from ibm1_spark.storage.folders import Folder
from ibm1_spark.storage.locations import parse_uri


def users_conf(master: str | None) -> SparkConf:
    """The settings of spark-submit and spark-defaults.conf, before any context exists.

    A SparkConf sees those only once Python is connected to the JVM, which this starts if needed.
    """
    SparkContext._ensure_initialized(conf=SparkConf(False).setMaster(master) if master else None)
    return SparkConf()


def set_first_log_level(level: str) -> None:
    """Through Log4j, because spark.log.level takes effect only after Spark's first messages."""
    jvm: Any = SparkContext._jvm
    if SparkContext._active_spark_context is None:
        log4j = jvm.org.apache.logging.log4j
        log4j.core.config.Configurator.reconfigure()  # or Spark would set it up again, at INFO
        log4j.core.config.Configurator.setRootLevel(log4j.Level.toLevel(level))


def driver_heap(context: Any) -> int:
    """In bytes. spark.driver.memory does not tell, as it has no effect on a running JVM."""
    return int(context._jvm.java.lang.Runtime.getRuntime().maxMemory())


def qualified(context: Any, path: str) -> str:
    """One of Spark's own paths as a URI. Those are on the default file system, and have no %20."""
    folder = context._jvm.org.apache.hadoop.fs.Path(path)
    files = folder.getFileSystem(context._jsc.hadoopConfiguration())
    return str(files.makeQualified(folder).toUri().toString())


class Hadoop:
    """A JVM with the job's Hadoop settings. Unpickled on an executor, it is a helper's."""

    def __init__(self, context: Any, settings: bytes = b"") -> None:
        self._context, self._settings = context, settings

    def __reduce__(self) -> tuple[Any, ...]:
        if not self._settings:
            xml = self.jvm.java.io.ByteArrayOutputStream()
            self.conf.writeXml(xml)
            self._settings = zlib.compress(xml.toByteArray())
        return _on_executor, (self._settings,)

    def __call__(self, location: str) -> Folder:
        folder = HadoopFolder(self, location)
        try:
            with explained(location):
                folder.files  # noqa: B018
        except RunError as error:
            raise InputError(str(error).replace(" failed: ", ": ", 1)) from None
        return folder

    @cached_property
    def jvm(self) -> Any:
        return self._context._jvm if self._context else _helper()[0].jvm

    @cached_property
    def classes(self) -> Any:
        return self.jvm.org.apache.hadoop

    @cached_property
    def conf(self) -> Any:
        if self._context:
            return self._context._jsc.hadoopConfiguration()
        conf = self.classes.conf.Configuration()
        conf.addResource(self.jvm.java.io.ByteArrayInputStream(zlib.decompress(self._settings)))
        return conf

    @cached_property
    def disk(self) -> Any:
        return self.classes.fs.FileSystem.getLocal(self.conf).getRawFileSystem()

    def path(self, location: str) -> Any:
        return self.classes.fs.Path(*parse_uri(location))


@cache
def _on_executor(settings: bytes) -> Hadoop:
    return Hadoop(None, settings)


@cache
def _helper() -> tuple[JavaGateway, Any]:
    """A Python worker cannot call its executor's JVM, so it starts a small one of the same jars.

    That listens on loopback, wants a token, and ends when the worker's end of its stdin closes.
    """
    java, jars = _java_and_jars()
    options = ["-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+NeverActAsServerClassMachine"]
    server = ["py4j.GatewayServer", "--die-on-broken-pipe", "--enable-auth", "0"]
    command = [java, "-XX:+IgnoreUnrecognizedVMOptions", *options, "-cp", jars, *server]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    assert process.stdout
    with process.stdout as said:
        port, token = int(said.readline()), said.readline().strip()
    return JavaGateway(gateway_parameters=GatewayParameters(port=port, auth_token=token)), process


def _java_and_jars() -> tuple[str, str]:
    for parent in psutil.Process().parents() if TaskContext.get() else ():
        if Path(parent.exe()).stem == "java":
            words = parent.cmdline()
            given = [words[k + 1] for k, word in enumerate(words) if word in ("-cp", "-classpath")]
            added = [f"{folder}/*" for folder in (SparkFiles.getRootDirectory(), parent.cwd())]
            jars = [*(given or [os.environ.get("CLASSPATH", "")]), *added]
            return parent.exe(), os.pathsep.join(jars)
    return java_command(), f"{_find_spark_home()}/jars/*"  # a large model, after Spark has stopped


class HadoopFolder(Folder):
    def __init__(self, hadoop: Hadoop, location: str) -> None:
        self._hadoop, self.location = hadoop, location

    def __reduce__(self) -> tuple[Any, ...]:
        return HadoopFolder, (self._hadoop, self.location)

    @cached_property
    def files(self) -> Any:
        return self._path("").getFileSystem(self._hadoop.conf)

    def _path(self, name: str) -> Any:
        return self._hadoop.path(self.shown(name))

    def _on_disk(self, path: Path) -> tuple[Any, Any]:
        return self._hadoop.disk, self._hadoop.path(path.absolute().as_uri())

    def _copy(self, files: Any, path: Any, to_files: Any, to_path: Any) -> None:
        hadoop = self._hadoop
        hadoop.classes.fs.FileUtil.copy(files, path, to_files, to_path, False, hadoop.conf)

    def _status(self, name: str) -> Any:
        path = self._path(name)
        return self.files.getFileStatus(path) if self.files.exists(path) else None

    def names(self, inside: str = "") -> list[str]:
        with explained(f"listing {self.location}"):
            status = self._status(inside)
            if status and status.isDirectory():
                return [s.getPath().getName() for s in self.files.listStatus(self._path(inside))]
            if status and not inside:
                raise InputError(f"{self.location}: is a file, where a folder is needed")
            return []

    def size(self, name: str) -> int | None:
        with explained(f"reading {self.location}"):
            status = self._status(name)
            return int(status.getLen()) if status and status.isFile() else None

    def read(self, name: str, start: int, end: int) -> bytes:
        end = min(end, self.size(name) or 0)
        if end <= start:
            return b""
        # By way of a file, as py4j would send the bytes as text.
        with explained(f"reading {self.location}"), tempfile.NamedTemporaryFile() as room:
            jvm = self._hadoop.jvm
            stream, copy = (
                self.files.open(self._path(name)),
                jvm.java.io.FileOutputStream(room.name),
            )
            with closing(stream), closing(copy):
                stream.seek(start)
                jvm.org.apache.commons.io.IOUtils.copyLarge(stream, copy, 0, end - start)
            return room.read()

    def put(self, path: Path, name: str, keep: bool = False) -> None:
        with explained(f"writing to {self.location}"):
            self._copy(*self._on_disk(path), self.files, self._path(name))
        if path.is_file() and not keep:
            path.unlink()

    def get(self, name: str, room: Path) -> Path:
        with explained(f"reading {self.location}"):
            if not self._status(name):
                raise InputError(f"{self.shown(name)}: No such file or directory")
            self._copy(self.files, self._path(name), *self._on_disk(room))
        return room

    def rename(self, old: str, new: str) -> None:
        with explained(f"writing to {self.location}"):
            self.files.mkdirs(self._path(new).getParent())
            if not self.files.rename(self._path(old), self._path(new)):
                raise RunError(f"{self.location}: could not rename {old} to {new}")

    def join(self, parts: list[str], name: str) -> None:
        with explained(f"writing to {self.location}"):
            whole, hadoop = self.files.create(self._path(name)), self._hadoop
            try:
                for part in parts:
                    stream = self.files.open(self._path(part))
                    hadoop.classes.io.IOUtils.copyBytes(stream, whole, hadoop.conf, False)
                    stream.close()
            finally:
                whole.close()

    def delete(self, name: str) -> None:
        with explained(f"writing to {self.location}"):
            if self.files.exists(self._path(name)):
                self.files.delete(self._path(name), True)
