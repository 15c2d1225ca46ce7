"""The one way out. A command opens its outputs here, and they appear together or not at all."""

import sys
from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from functools import partial
from types import TracebackType
from typing import IO, Self, TypeVar, cast

from ibm1_spark.corpus.files.names import PART, in_reading_order
from ibm1_spark.engines.context import EngineContext
from ibm1_spark.errors import InputError
from ibm1_spark.frame.output.blocks import BlockOutput, DriverOutput, choose_writer
from ibm1_spark.frame.output.lines import ForTerminal, write_safely
from ibm1_spark.frame.output.overlap import Input, is_stream, refuse_replacing, refuse_same
from ibm1_spark.frame.output.staging import (
    Pending,
    PendingFile,
    PendingFragments,
    PendingParts,
    PendingRemoval,
)
from ibm1_spark.storage.compressing import compressed, format_of
from ibm1_spark.storage.folders import PARTS, File, Folder
from ibm1_spark.storage.locations import local_path, split_location
from ibm1_spark.storage.locks import locked
from ibm1_spark.storage.publishing import finish_publishing, written_meanwhile
from ibm1_spark.storage.scratch import Scratch

T = TypeVar("T")
Kinds = Collection[str]  # the formats that an output's name may promise, as `format_of` calls them


class Outputs:
    """This holds all outputs of one command, and publishes them if its `with` block succeeds."""

    def __init__(
        self,
        context: EngineContext,
        scratch: Scratch,
        inputs: Sequence[Input] = (),
        overwrite: bool = False,
        in_parts: bool = False,
    ) -> None:
        self.inputs = inputs
        self._context = context
        self._scratch = scratch
        self._overwrite = overwrite
        self._in_parts = in_parts
        self._locations: list[str] = []
        self._pending: list[Pending] = []
        self._replacing: list[Pending] = []  # which need no --overwrite
        self._open_writers = ExitStack()

    def blocks(self, location: str | None, kinds: Kinds = ("tsv",)) -> BlockOutput:
        """Open an output that tasks make block by block. None and "-" are standard output."""
        if location is None or _is_direct(location):
            return DriverOutput(partial(_pass_on, self.file(location, kinds)))
        self._claim(location, kinds)
        if self._in_parts:
            return self._parts(location)
        folder, name = self._place_for_file(location, self._overwrite)
        # The fragments' folder is hidden, so that no reader of its parent takes it for data.
        place = File(folder, f".{name}.parts")
        try:
            probed = self._scratch.open_folder(place.location)
            output = choose_writer(self._context, name, place, False, probed)
        finally:
            folder.delete(place.name)
        if not output:
            return DriverOutput(self._pending_file(location, folder, name).write)
        self._pending.append(PendingFragments(output, self._context.engine.files))
        return output

    def file(
        self, location: str | None, kinds: Kinds = ("tsv",), replacing: bool = False
    ) -> IO[bytes]:
        """Open an output that the driver writes. It is compressed as its name says.

        With `replacing`, an earlier file gives way even without --overwrite.
        """
        self._claim(location or "-", kinds)
        if location is None or location == "-":
            stdout = sys.stdout.buffer
            return cast(IO[bytes], ForTerminal(stdout)) if stdout.isatty() else stdout
        if _is_device(location):
            device = self._open_writers.enter_context(open(local_path(location) or "", "wb"))  # noqa: SIM115
            return self._open_writers.enter_context(compressed(device, location))
        file = self._pending_file(
            location, *self._place_for_file(location, replacing or self._overwrite)
        )
        if replacing:
            self._replacing.append(self._pending[-1])
        return file

    def leaves_in_parts(self, location: str | None) -> bool:
        """Tell whether `blocks` would make this output a folder of parts."""
        return self._in_parts and location is not None and not _is_direct(location)

    def finishing(self, writer: AbstractContextManager[T]) -> T:
        """Enter a writer that has to be finished before its file is published."""
        return self._open_writers.enter_context(writer)

    def remove_earlier(self, location: str) -> bool:
        """Remove a file or a folder of parts on publishing the outputs, unless it is in use.

        Tell whether there is one to remove.
        """
        try:
            refuse_same([*self._locations, location])
            refuse_replacing(location, self.inputs)
        except InputError:
            return False
        parent, name = split_location(location)
        folder = self._scratch.open_folder(parent)
        parts = in_reading_order(folder.names(name))
        if not (folder.is_file(name) or (parts and all(map(PART.fullmatch, parts)))):
            return False
        _refuse_to_replace(location, self._overwrite)
        self._pending.append(PendingRemoval(File(folder, name)))
        return True

    def _claim(self, location: str, kinds: Kinds) -> None:
        check_format(location, kinds)
        self._scratch.check_output(location)
        self._locations.append(location)
        refuse_same(self._locations)
        if not is_stream(location):
            folder = self._scratch.open_folder(location)
            exists = folder.size("") is not None or bool(
                not _is_device(location) and folder.names()
            )
            refuse_replacing(location, self.inputs, exists)

    def _place_for_file(self, location: str, overwrite: bool) -> tuple[Folder, str]:
        parent, name = split_location(location)
        folder = self._scratch.open_folder(parent)
        path = local_path(location)
        if folder.names(name) or (path and path.is_dir()):
            raise InputError(f"{location}: is a folder, where a file is needed")
        if folder.is_file(name):
            _refuse_to_replace(location, overwrite)
        return folder, name

    def _pending_file(self, location: str, folder: Folder, name: str) -> IO[bytes]:
        pending = PendingFile(File(folder, name), self._scratch.new_path(), location)
        self._pending.append(pending)
        return pending.file

    def _parts(self, location: str) -> BlockOutput:
        folder = self._scratch.open_folder(location)
        folder.names()  # which refuses a file
        finish_publishing(folder)
        earlier = [name for name in folder.names() if not name.startswith((".", "_"))]
        if not all(map(PART.fullmatch, earlier)):
            raise InputError(f"{location}: holds other files than parts; choose another folder")
        if earlier:
            _refuse_to_replace(location, self._overwrite)
        files = self._context.engine.files
        folder.check_writable()
        output = choose_writer(
            self._context, split_location(location)[1], File(folder, PARTS), True
        )
        assert output
        self._pending.append(PendingParts(output, files))
        return output

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        with ExitStack() as stack:
            try:
                if error:
                    self._context.release()  # a task that is still running would stage more
                    with suppress(Exception):
                        self._open_writers.close()
                else:
                    self._open_writers.close()
                    stack.enter_context(locked(pending.folder for pending in self._pending))
                    self._publish()
            finally:
                for pending in self._pending:
                    with suppress(Exception):  # a failure that is already on its way says more
                        pending.clear_up()

    def _publish(self) -> None:
        for pending in self._pending:
            may_replace = self._overwrite or pending in self._replacing
            if not may_replace and (location := pending.would_replace()):
                raise written_meanwhile(location)
        for pending in self._pending:
            pending.stage()
        with ExitStack() as committed:
            # Only single files can be taken back, so they go first.
            for pending in sorted(self._pending, key=lambda x: not isinstance(x, PendingFile)):
                pending.commit()
                committed.callback(pending.undo)
            committed.pop_all()


def check_format(location: str | None, kinds: Kinds) -> None:
    """Refuse a name that promises a format which the command cannot write."""
    if (kind := format_of(location)) and kind not in kinds:
        known = ", ".join(f".{suffix}" for suffix in kinds)
        raise InputError(f"{location}: this cannot be written as {kind}; name it {known} or .txt")


def _refuse_to_replace(location: str, overwrite: bool) -> None:
    if not overwrite:
        raise InputError(f"{location}: exists; give --overwrite to replace it")


def _is_direct(location: str) -> bool:
    return is_stream(location) or _is_device(location)


def _is_device(location: str) -> bool:
    """Tell whether a location is a device or a named pipe, which is written directly."""
    path = local_path(location)
    return bool(path and path.exists() and not (path.is_file() or path.is_dir()))


def _pass_on(file: IO[bytes], data: bytes) -> None:
    write_safely(file, data)
    file.flush()  # whoever reads a pipe may be waiting for it
