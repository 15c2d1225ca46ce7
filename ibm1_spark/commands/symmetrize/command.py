"""`ibm1 symmetrize` joins the links of two directions, from any tool."""

from typing import TYPE_CHECKING

from ibm1_spark.frame.command import LINKS, command, options_class
from ibm1_spark.frame.common_options import OneOutput
from ibm1_spark.options.declaring import (
    INPUT,
    argument,
    option,
)
from ibm1_spark.options.settings import SYMMETRIZATIONS

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job


@options_class
class SymmetrizeOptions(OneOutput):
    forward: str = argument(INPUT, "links, e index first")
    reverse: str = argument(
        INPUT, "the other direction's, also e index first; if both are -, the lines take turns"
    )
    method: str = option(str, SYMMETRIZATIONS[-1], "how to join them", choices=SYMMETRIZATIONS)


@command(
    SymmetrizeOptions,
    "join two directions' links, from any tool",
    "forward.links reverse.links --method intersect",
    section=LINKS,
    rank=2,
)
def symmetrize(options: SymmetrizeOptions, job: "Job") -> None:
    """Join two directions' links."""
    from ibm1_spark.alignment.operands import operands
    from ibm1_spark.alignment.symmetrize import symmetrize as join_directions

    file = job.outputs.file(options.out)
    for forward, reverse in operands([options.forward, options.reverse], job.scratch):
        file.write(join_directions(forward, reverse, options.method).pharaoh())
        file.flush()
