"""`ibm1 atools` stands in for the program of that name that comes with fast_align."""

from typing import TYPE_CHECKING

from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import OTHERS, Options, command, options_class
from ibm1_spark.options.declaring import INPUT, REQUIRED, option
from ibm1_spark.options.settings import SYMMETRIZATIONS

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job

_OF_ONE_FILE = ("invert", "convert", "display")


@options_class
class AtoolsOptions(Options):
    input_1: str = option(
        str, REQUIRED, "links; - for stdin", role=INPUT, flags=("-i", "--input_1")
    )
    input_2: str | None = option(
        str, None, "if both are -, the lines take turns", role=INPUT, flags=("-j", "--input_2")
    )
    command: str = option(
        str,
        REQUIRED,
        "what to do",
        choices=(*SYMMETRIZATIONS, "fmeasure", *_OF_ONE_FILE),
        flags=("-c", "--command"),
    )

    def __post_init__(self) -> None:
        if (self.command in _OF_ONE_FILE) == bool(self.input_2):
            wanted = "only -i" if self.input_2 else "both -i and -j"
            raise InputError(f"{self.command} takes {wanted}")


@command(
    AtoolsOptions,
    "stand in for fast_align's atools",
    "-i forward.links -j reverse.links -c grow-diag-final-and",
    is_for_shell=True,
    section=OTHERS,
    rank=3,
)
def atools(options: AtoolsOptions, job: "Job") -> None:
    """Print what atools would."""
    from ibm1_spark.commands.atools.operations import answers

    file = job.outputs.file(None)
    names = [options.input_1, *filter(None, [options.input_2])]
    for answer in answers(options.command, names, job.scratch):
        file.write(answer)
        file.flush()
