"""`ibm1 completion`."""

import sys

import shtab

from ibm1_spark.cli.parser import build_parser


def completion(shell: str) -> None:
    sys.stdout.write(shtab.complete(build_parser(), shell))
