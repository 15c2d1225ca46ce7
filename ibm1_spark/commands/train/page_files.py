"""Write the pages of runs that are already in their folders."""

from collections.abc import Sequence
from typing import Any

from ibm1_spark.commands.train.page import index_page
from ibm1_spark.commands.train.run_folder import INDEX
from ibm1_spark.frame.output.outputs import Outputs
from ibm1_spark.storage.locations import child


def write_index(
    outputs: Outputs, location: str, rows: Sequence[tuple[str, dict[str, Any], str | None]]
) -> None:
    """Write the page that compares a batch's corpora. A row is a name, metrics and any failure."""
    write_page(outputs, child(location, INDEX), index_page(list(rows)))


def write_page(outputs: Outputs, location: str, page: str) -> None:
    outputs.file(location, ["html"], replacing=True).write(page.encode(errors="replace"))
