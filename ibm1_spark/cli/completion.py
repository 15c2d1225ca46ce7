"""`ibm1 completion`."""

import sys
from argparse import Namespace

import shtab

from ibm1_spark.cli.parser import build_parser


def completion(args: Namespace) -> None:
    sys.stdout.write(shtab.complete(build_parser(), args.shell))
