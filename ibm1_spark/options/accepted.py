"""The doubts about an input that the user has accepted with --accept."""

from dataclasses import dataclass

from ibm1_spark.errors import InputError

# The kinds of input that are refused because their result would be wrong, unless --accept has them.
DOUBTS = (
    "exchanged", "mixed", "drift", "separators", "tokens", "unknown", "seen", "few", "noise",
    "languages", "unrelated",
)  # fmt: skip
OF_BAD_PAIRS = ("exchanged", "drift", "mixed")  # which are no doubts to a job that finds those


@dataclass(frozen=True)
class Accepted:
    doubts: frozenset[str] = frozenset()

    def __contains__(self, doubt: str) -> bool:
        return doubt in self.doubts or "all" in self.doubts

    def refuse_unless(self, doubt: str, cause: str) -> None:
        """Refuse the input for this cause, unless the doubt is accepted."""
        if doubt not in self:
            raise InputError(f"{cause} (--accept {doubt} goes on anyway)")


NOTHING = Accepted()
EVERYTHING = Accepted(frozenset(["all"]))
