"""A folder at any URI that Spark's Hadoop layer serves. The bytes stay in the JVM."""

from pathlib import Path
from typing import Any

from ibm1_spark.engines.spark.failures import explained
from ibm1_spark.errors import InputError, RunError
from ibm1_spark.storage import Folder


class HadoopFolder(Folder):
    def __init__(self, context: Any, location: str) -> None:
        self.location = location
        self._hadoop = context._jvm.org.apache.hadoop
        self._conf = context._jsc.hadoopConfiguration()
        try:
            with explained(location):
                self._files = self._path("").getFileSystem(self._conf)
                self._local = self._hadoop.fs.FileSystem.getLocal(self._conf).getRawFileSystem()
        except RunError as error:
            raise InputError(str(error).replace(" failed: ", ": ", 1)) from None

    def _path(self, name: str) -> Any:
        return self._hadoop.fs.Path(self.uri(name) if name else self.location)

    def _copy(self, files: Any, path: Any, to_files: Any, to_path: Any) -> None:
        self._hadoop.fs.FileUtil.copy(files, path, to_files, to_path, False, self._conf)

    def names(self, inside: str = "") -> list[str]:
        with explained(f"listing {self.location}"):
            path = self._path(inside)
            if not self._files.exists(path):
                return []
            if not self._files.getFileStatus(path).isDirectory():
                if inside:
                    return []
                raise InputError(f"{self.location}: is a file, where a folder is needed")
            return [status.getPath().getName() for status in self._files.listStatus(path)]

    def put(self, path: Path, name: str) -> None:
        with explained(f"writing to {self.location}"):
            self._copy(self._local, self._hadoop.fs.Path(str(path)), self._files, self._path(name))

    def get(self, name: str, room: Path) -> Path:
        with explained(f"reading {self.location}"):
            if not self._files.exists(self._path(name)):
                raise InputError(f"{self._path(name).toString()}: No such file or directory")
            self._copy(self._files, self._path(name), self._local, self._hadoop.fs.Path(str(room)))
        return room

    def rename(self, old: str, new: str) -> None:
        with explained(f"writing to {self.location}"):
            self._files.mkdirs(self._path(new).getParent())
            if not self._files.rename(self._path(old), self._path(new)):
                raise RunError(f"{self.location}: could not rename {old} to {new}")

    def join(self, parts: list[str], name: str) -> None:
        with explained(f"writing to {self.location}"):
            whole = self._files.create(self._path(name))
            try:
                for part in parts:
                    stream = self._files.open(self._path(part))
                    self._hadoop.io.IOUtils.copyBytes(stream, whole, self._conf, False)
                    stream.close()
            finally:
                whole.close()

    def delete(self, name: str) -> None:
        with explained(f"writing to {self.location}"):
            if self._files.exists(self._path(name)):
                self._files.delete(self._path(name), True)
