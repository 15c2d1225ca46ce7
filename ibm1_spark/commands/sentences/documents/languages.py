"""Tell the languages of the two sides."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import chain, islice

from ibm1_spark.commands.sentences.documents.files import DocumentFile
from ibm1_spark.commands.sentences.documents.pairing import language_in_names
from ibm1_spark.errors import InputError
from ibm1_spark.language.names import Sides, as_tag, is_common_code, language_of

_PASSAGES = 400
_CHARACTERS = 50_000
_RELATIVES = (
    {"no", "nn", "da"}, {"sr", "hr", "bs"}, {"id", "ms"}, {"pt", "gl", "es"}, {"cs", "sk"},
    {"hi", "mr", "ne"},
)  # fmt: skip
_OLD_CODES = {"iw": "he", "jw": "jv"}  # that CLD2 still has


def named_languages(names: Sequence[str] | None) -> Sides | None:
    """Return the tags for the two languages that a user has named."""
    if names is None:
        return None
    tags = [tag for name in names if (tag := as_tag(name))]
    if len(names) != 2 or len(set(tags)) != 2:
        raise InputError(f"--languages takes two languages, such as en,de; got {','.join(names)!r}")
    return tags[0], tags[1]


def language_of_side(files: Sequence[DocumentFile]) -> str | None:
    """Return a tag for the language of some documents, by their text or else by their names."""
    named = as_tag(language_in_names([file.name for file in files]) or "")
    some = files[:: max(len(files) // 5, 1)][:5]
    passages = chain.from_iterable(islice(_start(file).passages(), _PASSAGES) for file in some)
    detected = detected_language(" ".join(x.text for x in passages if not x.is_code)[:_CHARACTERS])
    is_confirmed = named and (not detected or language_of(named) == language_of(detected))
    return named if is_confirmed else detected


def is_other_language(found: str, named: str, both_named: Sides) -> bool:
    """Tell whether the language that was found rules out the one that a user has named.

    A rare language is easily taken for a common one, and so is a close relative.
    """
    found_code, named_code = language_of(found), language_of(named)
    if found_code == named_code or any({found_code, named_code} <= x for x in _RELATIVES):
        return False
    return found_code in map(language_of, both_named) or is_common_code(named_code or "")


def _start(file: DocumentFile) -> DocumentFile:
    if file.kind == "docx":
        return file
    return DocumentFile(file.name, file.kind, file.content[: 4 * _CHARACTERS])


def detected_language(text: str) -> str | None:
    try:
        import pycld2
    except ImportError:
        return None
    with suppress(pycld2.error):  # it takes no control character
        is_sure, _, guesses = pycld2.detect(
            "".join(filter(str.isprintable, text)), isPlainText=True
        )
        if is_sure and guesses[0][1] != "un":
            return as_tag(_OLD_CODES.get(guesses[0][1], guesses[0][1]))
    return None
