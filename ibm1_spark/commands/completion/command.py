"""`ibm1 completion` prints a script with which a shell completes the commands and their flags."""

import sys
from typing import TYPE_CHECKING

from ibm1_spark.frame.command import OTHERS, Options, command, options_class
from ibm1_spark.options.declaring import REQUIRED, option

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job


@options_class
class CompletionOptions(Options):
    shell: str = option(
        str, REQUIRED, "the shell", choices=("bash", "zsh", "tcsh"), is_positional=True
    )


@command(
    CompletionOptions,
    "print a script for shell completion",
    "bash > ~/.local/share/bash-completion/completions/ibm1",
    is_for_shell=True,
    section=OTHERS,
    rank=5,
)
def completion(options: CompletionOptions, job: "Job") -> None:
    """Print the script."""
    import shtab

    from ibm1_spark.commands import every_command
    from ibm1_spark.frame.flags import build_parser

    sys.stdout.write(shtab.complete(build_parser(every_command()), options.shell))
