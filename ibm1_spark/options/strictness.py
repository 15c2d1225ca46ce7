"""What the checks of a corpus's text let pass."""

from dataclasses import dataclass, replace

from ibm1_spark.options.accepted import NOTHING, Accepted


@dataclass(frozen=True)
class Strictness:
    accepted: Accepted = NOTHING
    skips_malformed: bool = False
    wrappings: tuple[str, ...] = ("markup", "keys")  # to warn of, where sentences still have them
    keeps_words_whole: bool = False  # the user has turned off the tokenizing of raw text
    checks_tokens: bool = True  # they do not matter to a text that is only searched
    concludes: bool = True  # or else the verdict is left to a later pass over the same text

    def accepting(self, *doubts: str) -> "Strictness":
        return replace(self, accepted=Accepted(self.accepted.doubts.union(doubts)))
