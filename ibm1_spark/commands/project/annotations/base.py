"""What a kind of annotation supplies. It sees records, and knows nothing of their files."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from ibm1_spark.corpus.formats.base import Change, Record
from ibm1_spark.spans.marked import Anchor, Marked, Placed, Span


class Placement(NamedTuple):
    """A placement says where the spans of one record have landed."""

    parsed: Any  # as `Annotation.read` gave it
    translation: str
    placed: Sequence[Placed | None]

    def spans_of_layer(self, spans: list[Span], layer: int) -> list[Span]:
        """Return one layer's spans at their places in the translation, in order."""
        both = zip(spans, self.placed, strict=True)
        return sorted(Span(*to[:2], span.label) for span, to in both if to and span.layer == layer)


@dataclass(frozen=True)
class Annotation(ABC):
    has_tags: ClassVar[bool] = False  # they are inline, and so none of them may be dropped
    in_tokens: ClassVar[bool] = False  # its spans count tokens, and not characters

    @abstractmethod
    def read(self, record: Record) -> tuple[Marked, Any]:
        """Return the record's marked sentence, and whatever else `change` needs to know of it."""

    def text_of(self, translation: Any, parsed: Any) -> str | None:
        """Return the plain text of a translation, or None if that is to be left as it is."""
        text: str = translation
        return text

    def anchors(self, parsed: Any) -> Sequence[Anchor]:
        return ()

    def reason_to_leave(self, record: Record, parsed: Any) -> str:
        """Say why a record's translation must not be changed, if it must not."""
        return ""

    def allowed(self, projection: Placement) -> Placement | None:
        """Move the spans to where the format allows them, or return None if it has no place."""
        return projection

    def warnings(self, record: Record, projection: Placement) -> Iterator[str]:
        """Yield what a user has to know of this result. A message is shown once, with a count."""
        return iter(())

    @abstractmethod
    def change(self, record: Record, projection: Placement | None) -> Change:
        """Say what becomes of a record.

        Without a projection a pair is left out, but a translation that was to get tags stays.
        """
