"""What every job needs that writes an Excel workbook."""

from typing import Any

from ibm1_spark.corpus.writers import NOT_IN_XML
from ibm1_spark.errors import missing_extra


def require_workbooks(what: str) -> None:
    """Refuse to go on without the library, before any work is done."""
    try:
        import openpyxl  # noqa: F401
    except ImportError:
        raise missing_extra(what, "openpyxl", "office") from None


def text_cell(sheet: Any, text: str) -> Any:
    """Make a cell that is no formula, whatever its text starts with."""
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, NOT_IN_XML.sub(" ", text))
    cell.data_type = "s"
    return cell
