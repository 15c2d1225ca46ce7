"""Tell the languages of the two sides."""

from collections.abc import Sequence
from itertools import chain, islice

from ibm1_spark.commands.sentences.documents.files import DocumentFile
from ibm1_spark.commands.sentences.documents.pairing import language_in_names
from ibm1_spark.language.detection import detected_language
from ibm1_spark.language.names import Sides, as_tag, is_common_code, language_of

_PASSAGES = 400
_CHARACTERS = 50_000
_RELATIVES = (
    {"no", "nn", "da"}, {"sr", "hr", "bs"}, {"id", "ms"}, {"pt", "gl", "es"}, {"cs", "sk"},
    {"hi", "mr", "ne"},
)  # fmt: skip


def language_of_side(files: Sequence[DocumentFile]) -> str | None:
    """Return a tag for the language of some documents, by their text or else by their names."""
    named = as_tag(language_in_names([file.name for file in files]) or "")
    some = files[:: max(len(files) // 5, 1)][:5]
    passages = chain.from_iterable(
        islice(file.passages(is_sample=True), _PASSAGES) for file in some
    )
    detected = detected_language(" ".join(x.text for x in passages if not x.is_code)[:_CHARACTERS])
    is_confirmed = named and (not detected or language_of(named) == language_of(detected))
    return named if is_confirmed else detected


def are_distant(languages: Sequence[str | None]) -> bool:
    """Tell whether two languages are known, and neither the same nor close relatives."""
    codes = {language_of(language or "") for language in languages} - {None}
    return len(codes) == 2 and not any(codes <= relatives for relatives in _RELATIVES)


def is_other_language(found: str, named: str, both_named: Sides) -> bool:
    """Tell whether the language that was found rules out the one that a user has named.

    A rare language is easily taken for a common one, and so is a close relative.
    """
    found_code, named_code = language_of(found), language_of(named)
    if found_code == named_code or any({found_code, named_code} <= x for x in _RELATIVES):
        return False
    return found_code in map(language_of, both_named) or is_common_code(named_code or "")
