"""Tell the language of a text."""

from contextlib import suppress

from ibm1_spark.language.names import as_tag

_OLD_CODES = {"iw": "he", "jw": "jv"}  # that CLD2 still has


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
