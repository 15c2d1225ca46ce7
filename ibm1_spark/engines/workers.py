"""What an engine's tasks need before they can apply a model. The defaults are for threads."""

from collections.abc import Callable
from dataclasses import replace

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.encoders.files import Encoder
from ibm1_spark.language.text_rules import TextRules


class Workers:
    def require(self, *packages: str) -> None:
        """Fail now, with a clear message, if tasks could not import these packages."""

    def expect_text(self, size: int, text_rules: TextRules | None = None) -> None:
        """Fail now if tasks lack the memory for so many bytes of text, or the rules' tokenizers."""

    def expect_encoder(self, memory: Callable[[], int]) -> None:
        """Prepare for tasks that are slow and need so many bytes. This comes before `load`."""

    def give_encoder(self, encoder: Encoder, progress: Callable[[int], None] | None) -> Encoder:
        """Return the encoder as tasks are to get it. Where they can, they report their pairs."""
        return replace(encoder, progress=progress)

    def give_tables(self, trained: Trained) -> Trained:
        """Return a model whose tables every task can use whole."""
        return trained
