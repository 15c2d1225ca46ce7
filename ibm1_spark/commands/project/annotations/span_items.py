"""Find the items of a record that are spans with offsets, read them and move them."""

from collections.abc import Callable
from typing import Any

from ibm1_spark.commands.project.offset_units import in_characters, in_unit
from ibm1_spark.corpus.formats.fields import FieldKey, same_letters
from ibm1_spark.spans.marked import Malformed, Placed, Span

Rewrite = Callable[[list[Any]], list[Any]]  # of one list of spans, which may lose some

RELATIONS = "relations"
OF_TOKENS = (
    "tokens",
    "token_start",
    "token_end",
    "start_token",
    "end_token",
)  # which count the source's own
_ANSWER = "answer_start"
_OFFSETS = (
    ("start", "end"),
    ("start_offset", "end_offset"),
    ("begin", "end"),
    ("start_char", "end_char"),
    ("char_start", "char_end"),
    (_ANSWER, "answer_end"),
)
_LABELS = ("label", "labels", "type", "entity", "entity_type", "tag")
_QUOTING = ("word", "surface", "mention", "span_text", "quote")
_OF_THE_ENTITY = ("entity_group", "id", "kb_id", "link", "title", "url")  # in any language
_WITHOUT_SPANS = frozenset([*OF_TOKENS, RELATIONS, "audio", "video", "clips", "timestamps"])
_ABOUT_THE_RECORD = ("meta", "metadata")  # in which only what has a label is a span
_RESULT = object()  # the key under which a span knows its place among Label Studio's results


def _whole(number: Any) -> int | None:
    """Return an offset as an int. pandas and JavaScript may have written 4 as 4.0."""
    if isinstance(number, float) and number.is_integer():
        return int(number)
    return number if type(number) is int else None


def _is_span(item: Any) -> bool:
    if isinstance(item, dict):
        return _ANSWER in item or bool(_ends(item))
    is_triple = isinstance(item, list | tuple) and len(item) >= 3
    return is_triple and None not in map(_whole, item[:2]) and isinstance(item[2], str)


def _is_labelled_span(item: Any) -> bool:
    keys = (*_LABELS, _ANSWER)
    return _is_span(item) and (not isinstance(item, dict) or any(key in item for key in keys))


def _is_result(item: Any) -> bool:
    """Tell whether an item is one of Label Studio's results, whose value is a span."""
    return isinstance(item, dict) and "from_name" in item and _is_span(item.get("value"))


def _ends(item: dict[str, Any]) -> list[tuple[str, str]]:
    return [(start, end) for start, end in _OFFSETS if start in item and end in item]


def with_spans_changed(value: Any, change: Rewrite, needs_labels: bool = False) -> Any:
    """Return a copy of a record, or of a part of one, in which each list of spans is changed."""
    if isinstance(value, dict) and isinstance(value.get(_ANSWER), list):
        return _with_columns_changed(value, change)
    if isinstance(value, dict):
        return {key: _member(key, x, change, needs_labels) for key, x in value.items()}
    if not isinstance(value, list | tuple):
        return value
    if any(map(_is_result, value)):
        return _with_results_changed(list(value), change)
    if any(map(_is_labelled_span if needs_labels else _is_span, value)):
        return change(list(value))
    return [with_spans_changed(x, change, needs_labels) for x in value]


def _member(key: FieldKey, value: Any, change: Rewrite, needs_labels: bool) -> Any:
    if key in _WITHOUT_SPANS:
        return value
    stands_alone = isinstance(value, dict) and not isinstance(value.get(_ANSWER), list)
    if stands_alone and _is_labelled_span(value) and _has_offsets(value):
        return next(iter(change([value])), None)
    return with_spans_changed(value, change, needs_labels or key in _ABOUT_THE_RECORD)


def _has_offsets(item: dict[str, Any]) -> bool:
    """Tell a span from something else that has a start and an end, such as a period of time."""
    starts = (item.get(start) for start, _ in _OFFSETS)
    return any(_whole(start) is not None for start in starts)


def _with_columns_changed(columns: dict[str, Any], change: Rewrite) -> dict[str, Any]:
    """Change answers that have a list for each key, as Hugging Face's SQuAD has them."""
    lists = {key: column for key, column in columns.items() if isinstance(column, list)}
    if len(set(map(len, lists.values()))) > 1:
        raise Malformed(f"the lists beside {_ANSWER!r} are not all equally long")
    rows = zip(*lists.values(), strict=True)
    items = change([dict(zip(lists, row, strict=True)) for row in rows])
    return columns | {key: [item[key] for item in items] for key in lists}


def _with_results_changed(results: list[Any], change: Rewrite) -> list[Any]:
    """Change Label Studio's results. Its relations go when one of their spans does."""
    spans = [x["value"] | {_RESULT: k} for k, x in enumerate(results) if _is_result(x)]
    values = {span[_RESULT]: span for span in change(spans)}
    dropped = [x.get("id") for k, x in enumerate(results) if _is_result(x) and k not in values]
    kept = []
    for k, result in enumerate(results):
        if k in values:
            value = {key: x for key, x in values[k].items() if key is not _RESULT}
            kept.append(result | {"value": value})
        elif not (_is_result(result) or refers_to(result, dropped)):
            kept.append(result)
    return kept


def refers_to(relation: Any, ids: list[Any]) -> bool:
    ends = (relation.get(key) for key in ("from_id", "to_id")) if isinstance(relation, dict) else ()
    return any(end is not None and end in ids for end in ends)


def items_of(record: Any) -> list[Any]:
    """Return all of a record's spans, as it has them."""
    spans: list[Any] = []

    def note(items: list[Any]) -> list[Any]:
        spans.extend(items)
        return items

    with_spans_changed(record, note)
    return spans


def has_spans(key: FieldKey, value: Any) -> bool:
    """Tell whether one field of a record holds spans."""
    return bool(items_of({key: value}))


def span_of(item: Any, text: str, unit: str | None) -> Span:
    """Read a span whose offsets count this unit, and check it against its text."""
    if not _is_span(item):
        raise Malformed(f"{item!r:.60} is not a span, as the others in its list are")
    quoted = item.get("text") if isinstance(item, dict) else None
    if not isinstance(item, dict):
        offsets = item[:2]
        label = item[2]
    else:
        offsets = next(([item[a], item[b]] for a, b in _ends(item)), [item.get(_ANSWER), None])
        label = str(next((item[key] for key in _LABELS if key in item), ""))
    start, end = (in_characters(text, _whole(offset), unit) for offset in offsets)
    if offsets[1] is None and start is not None and isinstance(quoted, str):
        end = start + len(quoted)
    if start is None or end is None or not 0 <= start < end <= len(text):
        raise Malformed(f"the span {_shown(item):.80} does not lie within {len(text)} characters")
    if isinstance(quoted, str) and text[start:end] != quoted:
        cause = f"the span {quoted!r:.40} is not at its offset, where {text[start:end]!r:.40} is"
        raise Malformed(cause)
    return Span(start, end, label)


def _quotes(key: Any, value: Any, words: str) -> bool:
    """Tell whether a field of a span repeats its words."""
    if not isinstance(value, str) or key in (*_LABELS, *_OF_THE_ENTITY):
        return False
    return key in _QUOTING or same_letters(value, words)


def _shown(item: Any) -> str:
    if isinstance(item, dict):
        item = {key: value for key, value in item.items() if key is not _RESULT}
    return repr(item)


def moved(item: Any, to: Placed, source: str, text: str, unit: str | None) -> Any:
    """Return a span's item at its place in the translation, `text`."""
    start, end = (in_unit(text, offset, unit) for offset in to[:2])
    if not isinstance(item, dict):
        return [start, end, *item[2:]]
    span = span_of(item, source, unit)
    quoting = (key for key in item if _quotes(key, item[key], source[span.start : span.end]))
    new: dict[str, Any] = dict.fromkeys(["text", *quoting], text[to.start : to.end])
    new[_ANSWER] = start
    for start_key, end_key in _ends(item):
        new |= {start_key: start, end_key: end}
    return {key: None if key in OF_TOKENS else new.get(key, value) for key, value in item.items()}
