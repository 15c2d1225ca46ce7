"""The corpus formats, one a file, and how to tell them apart."""

from ibm1_spark.corpus.formats.alternating import Alternating
from ibm1_spark.corpus.formats.bars import Bars
from ibm1_spark.corpus.formats.base import Format
from ibm1_spark.corpus.formats.delimited import delimited_format, has_csv_header
from ibm1_spark.corpus.formats.handout import Handout, looks_like_handout
from ibm1_spark.corpus.formats.jsonl import jsonl_format, read_record
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.settings import Settings


def choose_format(name: str, suffix: str, head: list[str], settings: Settings) -> Format:
    """The format of a file that starts with the lines `head`."""
    kind = settings.input_format or detect(name, suffix.lower(), head)
    columns = settings.column_names
    if kind in ("tsv", "csv"):
        return delimited_format(name, head, kind == "csv", columns, settings.header)
    if kind == "jsonl":
        return jsonl_format(name, head, columns)
    if kind == "parquet":
        raise InputError(f"{name}: not a Parquet file")
    if columns:
        raise InputError(f"{name}: the {kind} format has no columns; drop --columns")
    return {"handout": Handout(), "bars": Bars(), "alternating": Alternating()}[kind]


def detect(name: str, suffix: str, head: list[str]) -> str:
    text = [line for line in head if line.strip()]
    barred = sum("|||" in line for line in text)
    tabbed = sum("\t" in line for line in text)
    if not text:
        return "bars"
    if suffix in (".jsonl", ".ndjson", ".json") or read_record(text[0]):
        return "jsonl"
    if suffix in (".tsv", ".tab") and tabbed:
        return "tsv"
    if suffix == ".csv" and barred < len(text):
        return "csv"
    if 2 * barred >= len(text):
        return "bars"
    in_pairs = looks_like_handout(head)
    if 2 * sum("\t" in line.strip() for line in text) > len(text) and not (
        in_pairs and len(text) > 2 and not "".join(head[2::3]).strip()
    ):
        return "tsv"
    if has_csv_header(head):
        return "tsv" if "\t" in text[0] else "csv"
    if in_pairs:
        return "handout"
    if barred:
        return "bars"
    if tabbed:
        return "tsv"
    if len(text) < len(head) and not "".join(head[2::3]).strip():
        return "handout"
    raise at_line(
        name,
        head.index(text[0]) + 1,
        "no '|||' or tab between two sides, and no blank line after two; give --foreign FILE "
        "if this is one side, or --input-format (alternating, csv, handout)",
    )
