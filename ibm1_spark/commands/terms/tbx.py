"""Write TBX-Basic (ISO 30042:2008), which is what most tools import.

The page saves it too, so each element has a function that takes its texts.
"""

from collections.abc import Iterator, Sequence
from xml.sax.saxutils import escape, quoteattr

from ibm1_spark.commands.terms.entries import UNTRANSLATED, Entry
from ibm1_spark.language.names import Sides
from ibm1_spark.version import __version__

END = "</body></text></martif>\n"


def document(entries: Sequence[Entry], languages: Sides) -> Iterator[str]:
    e, f = languages
    yield start(e)
    for number, found in enumerate(entries, 1):
        source, target = found.example
        terms = "".join(
            translation(x.text, "", context("" if k else target), x.count)
            for k, x in enumerate(found.translations)
        )
        about = note(found.uses, found.confidence, found.is_untranslated)
        yield entry(number, about, e, found.term, context(source), terms and language(f, terms))
    if not entries:
        yield no_entry(e)
    yield END


def start(e: str) -> str:
    source = f"<sourceDesc><p>A draft by ibm1-spark {__version__}</p></sourceDesc>"
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<martif type="TBX-Basic" xml:lang={quoteattr(e)}>\n'
        f"<martifHeader><fileDesc>{source}</fileDesc></martifHeader>\n"
        "<text><body>\n"
    )


def entry(
    number: int | str, about: str, e: str, term: str, its_context: str, translations: str
) -> str:
    terms = language(e, f"<tig><term>{escape(term)}</term>{its_context}</tig>\n")
    return f'<termEntry id="t{number}">{about}\n{terms}{translations}</termEntry>\n'


def no_entry(e: str) -> str:
    """Write an empty term, since the format has no way to say that there is none."""
    terms = f"<langSet xml:lang={quoteattr(e)}><tig><term/></tig></langSet>"
    return f'<termEntry id="none">{terms}</termEntry>\n'


def note(uses: int | str, confidence: float | str, is_untranslated: bool) -> str:
    remark = f", {UNTRANSLATED}" if is_untranslated else ""
    return f"<note>count {uses}, confidence {confidence}{remark}</note>"


def language(tag: str, terms: str) -> str:
    return f"<langSet xml:lang={quoteattr(tag)}>\n{terms}</langSet>\n"


def translation(text: str, its_status: str, its_context: str, count: int | str) -> str:
    about = f"{its_status}{its_context}<note>count {count}</note>"
    return f"<tig><term>{escape(text)}</term>{about}</tig>\n"


def status(value: str) -> str:
    return f'<termNote type="administrativeStatus">{value}-admn-sts</termNote>'


def context(sentence: str) -> str:
    return sentence and f'<descrip type="context">{escape(sentence)}</descrip>'
