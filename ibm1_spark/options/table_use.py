"""How a typed table, which has only t, is to be used as a model."""

from dataclasses import dataclass

from ibm1_spark.errors import InputError


@dataclass(frozen=True)
class TableUse:
    model: str | None = None
    no_null: bool = False
    positions: str | None = None  # the location of Model 2's

    def __post_init__(self) -> None:
        if self.model == "ibm2" and not self.positions:
            raise InputError("a typed table has only t, so --model ibm2 needs --positions FILE")
        if self.positions and self.model not in (None, "ibm2"):
            raise InputError(f"--positions are those of --model ibm2, and not of {self.model}")


AS_USUAL = TableUse()
