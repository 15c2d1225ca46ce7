"""The options that `train` and `batch` share, and the advice with which they end."""

import logging
from collections.abc import Collection
from functools import cached_property

from ibm1_spark.frame.command import Options, options_class
from ibm1_spark.options.checking import make_settings
from ibm1_spark.options.declaring import OUTPUT_FOLDER, REQUIRED, option
from ibm1_spark.options.settings import GROUP_TITLES, Settings

log = logging.getLogger(__name__)


@options_class
class Training(Options):
    """The options of a command that trains, and so takes every setting."""

    SHARED = tuple(GROUP_TITLES)

    out: str = option(str, REQUIRED, "the folder to write", role=OUTPUT_FOLDER)

    @cached_property
    def settings(self) -> Settings:
        return make_settings(self.shared)


def advise_on_model(names: Collection[str]) -> None:
    """End a run of Model 1 by pointing to the better model."""
    if "ibm1" in names:
        log.info("this is IBM Model 1, which knows no word order; --model hmm gives better links")
