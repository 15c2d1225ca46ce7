"""Unpack and check the text files of a corpus on all cores, before they are opened in turn."""

from contextlib import suppress

from ibm1_spark.corpus.files.sources import Member
from ibm1_spark.corpus.files.textfile import TextFile, quiet_text_of
from ibm1_spark.corpus.formats import document_kind
from ibm1_spark.errors import InputError
from ibm1_spark.kernels.threads import in_parallel
from ibm1_spark.options.reading import Reading
from ibm1_spark.storage.scratch import Scratch

SNIFFED_BYTES = 8192  # that tell a document from a file of lines


def read_ahead(members: list[Member], reading: Reading, scratch: Scratch) -> dict[Member, TextFile]:
    """Return the text of the members that are files of lines, as far as none has a fault.

    Nothing is said or refused here. The caller reads the other members itself, so messages and
    errors come in the order of the files, whichever thread was first.
    """
    texts = {}
    skips = reading.skips_malformed

    def read(member: Member) -> None:
        suffix = member.plain_name.suffix
        with member.open() as (stream, in_place):
            start = stream.peek(SNIFFED_BYTES)
            if any(document_kind(suffix, start, reading, is_side) for is_side in (False, True)):
                return
            path = member.path if in_place else None
            text = quiet_text_of(member.name, stream, path, reading.encoding, scratch, skips)
            texts[member] = text

    files = [member for member in members if member.path and member.path.is_file()]  # no pipes
    if len(files) > 1:
        with suppress(InputError):
            in_parallel(read, files)
    return texts
