"""Write a corpus back in its own format, with changes to its records."""

from collections.abc import Sequence
from dataclasses import dataclass

from ibm1_spark.corpus.formats.base import Change, Format, Record
from ibm1_spark.corpus.splits import FileCorpus
from ibm1_spark.errors import InputError
from ibm1_spark.frame.output.blocks import BlockOutput, DriverOutput
from ibm1_spark.frame.output.outputs import Outputs


@dataclass(frozen=True)
class Rewriter:
    """A rewriter holds what a task needs to write its records back."""

    name: str  # of the corpus
    format: Format
    side: int  # of the translations in their file: 0 for e, 1 for f
    header: bytes

    @classmethod
    def of(cls, corpus: FileCorpus, form: Format) -> "Rewriter":
        first = corpus.bitexts[0]
        count = len(corpus.bitexts)
        if count > 1 and (form.is_whole or not corpus.has_one_layout):
            cause = f"holds {count} files that cannot be written back as one"
            raise InputError(f"{corpus.name}: {cause}; give one of them")
        side = 0 if first.exchanged else 1
        return cls(corpus.name, form, side, first.headers[side if len(first.files) == 2 else 0])

    def block(self, records: Sequence[Record], changes: Sequence[Change]) -> bytes:
        return self.format.rewritten(records, changes, self.side)


def rewritten_output(outputs: Outputs, location: str | None, rewriter: Rewriter) -> BlockOutput:
    """Open the output for a rewriter's blocks."""
    form = rewriter.format
    in_parts = outputs.leaves_in_parts(location)
    if in_parts and form.is_whole:
        raise InputError(f"{rewriter.name}: is one document, which has no parts; drop --parts")
    if form.needs_joining and not in_parts:
        file = outputs.file(location, form.kinds)
        return DriverOutput(outputs.finishing(form.joining(file)))
    output = outputs.blocks(location, form.kinds)
    output.start(rewriter.header)
    return output
