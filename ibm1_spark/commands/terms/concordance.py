"""Show how a phrase was translated, and the pairs that have it."""

from collections.abc import Iterator
from typing import NamedTuple

from ibm1_spark.commands.terms.entries import Translation, translations_in
from ibm1_spark.commands.terms.translating import Rendering, Translator
from ibm1_spark.commands.terms.uses import Uses
from ibm1_spark.system.terminal import printable

MOST_TRANSLATED = 1000  # uses


class Concordance(NamedTuple):
    uses: int
    translations: list[Translation]  # the commonest first
    untranslated: list[Rendering]  # the uses for which no words were found

    @classmethod
    def of(cls, uses: Uses, translator: Translator) -> "Concordance":
        """Translate the uses of all forms of a phrase."""
        forms = uses.values()
        sample = sorted(use for form in forms for use in form.sample)[:MOST_TRANSLATED]
        renderings = list(translator.renderings(sample).values())
        translations = translations_in(renderings, translator.target)
        translations.sort(key=lambda translation: -translation.count)
        rest = [rendering for rendering in renderings if not rendering.translation]
        return cls(sum(form.total for form in forms), translations, rest)

    def lines(self, phrase: str, most: int) -> Iterator[str]:
        """Yield the counts, and then at most so many pairs for each translation."""
        groups = [(x.text, x.renderings) for x in self.translations]
        groups += [("(no words found)", self.untranslated)] * bool(self.untranslated)
        looked_at = sum(len(renderings) for _, renderings in groups)
        sampled = f", of which {looked_at:,} were looked at" * (looked_at < self.uses)
        yield printable(f"{phrase}: {self.uses:,} use{'s' * (self.uses != 1)}{sampled}")
        for text, renderings in groups:
            yield printable(f"{len(renderings):7,}  {text}")
        for _, renderings in groups:
            for rendering in sorted(renderings)[:most]:
                yield ""
                yield from map(printable, _pair_lines(rendering))


def _pair_lines(rendering: Rendering) -> Iterator[str]:
    pair = rendering.pair
    yield f"{pair.file}, line {pair.line}" + f" ({pair.key})" * bool(pair.key)
    for text, (start, end) in ((pair.source, rendering.source), (pair.target, rendering.target)):
        yield f"  {text[:start]}[{text[start:end]}]{text[end:]}" if end else f"  {text}"
