"""Parse a command line into a command and the values of its options."""

import argparse
import os
import re
import shlex
import sys
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from ibm1_spark import commands
from ibm1_spark.frame.command import Command
from ibm1_spark.frame.flags import arguments_of, build_parser
from ibm1_spark.options.declaring import declared, flag, shown_name

_NEGATIVE_NUMBER = re.compile(r"-(\.?\d|inf$)")


class CommandLine(NamedTuple):
    command: Command[Any]
    given: dict[str, Any]  # None for an option that was not given
    config: str | None
    quiet: bool
    verbose: bool


def parse(arguments: Sequence[str] | None) -> CommandLine:
    """Parse a command line. Only the module of the command that it names is imported."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    name = next((word for word in words if word not in ("-q", "--quiet")), "")
    command = commands.command_named(name)
    parser = build_parser([command] if command else commands.every_command(), bool(command))
    # argparse takes -1e9 and -inf for options, but not with a space in front.
    numbers = {f" {word}": word for word in words if _NEGATIVE_NUMBER.match(word)}
    parsed, rest = parser.parse_known_args([f" {x}" if f" {x}" in numbers else x for x in words])
    given = vars(parsed)
    if command:
        rest = _shift_arguments(parser, command, given, rest)
    if rest or not command:
        parser.error(f"unrecognized arguments: {' '.join(rest)}{_about_two_files(given, rest)}")
    _refuse_file_after_switch(parser, command, words, given)
    for key, value in given.items():
        if isinstance(value, str):
            given[key] = numbers.get(value, value)
        elif isinstance(value, list):
            given[key] = [numbers.get(word, word) for word in value]
    config, quiet, verbose = given.pop("config", None), given.pop("quiet"), given.pop("verbose")
    return CommandLine(command, given, config, quiet, verbose)


def _about_two_files(given: dict[str, Any], rest: list[str]) -> str:
    takes_foreign = "foreign" in given and not given["foreign"]
    if takes_foreign and len(rest) == 1 and not rest[0].startswith("-"):
        return f"; if that file has the translations, give --foreign {shlex.quote(rest[0])}"
    return ""


def _refuse_file_after_switch(
    parser: argparse.ArgumentParser, command: Command[Any], words: list[str], given: dict[str, Any]
) -> None:
    """Refuse a new file's name after a switch, which would be taken for the command's corpus."""
    options = command.options.all_options()
    switches = {flag(name) for name, option in options.items() if declared(option).kind is bool}
    for switch, word in pairwise(words):
        is_corpus = word == given.get("corpus") and word != "-" and "://" not in word
        has_file_for_model = os.path.isfile(given.get("model") or "")
        if switch in switches and is_corpus and has_file_for_model and not os.path.exists(word):
            advice = f"to save what is printed, write {switch} > {shlex.quote(word)}"
            parser.error(f"{switch} takes no file, and {word} does not exist; {advice}")


def _shift_arguments(
    parser: argparse.ArgumentParser, command: Command[Any], given: dict[str, Any], rest: list[str]
) -> list[str]:
    """Put the positional arguments in their places, and return the words that are left over.

    Before Python 3.12, argparse loses an optional argument that follows an option.
    """
    arguments = arguments_of(command)
    for option in arguments:
        if declared(option).kind is tuple and not any(word.startswith("--") for word in rest):
            given[option.name] = [*given[option.name], *rest]
            rest = []
    if not (arguments and declared(arguments[0]).is_optional):
        return rest
    names = [option.name for option in arguments]
    words = [given[name] for name in names if given[name] is not None]
    while len(words) < len(names) and rest and (rest[0] == "-" or not rest[0].startswith("-")):
        words.append(rest.pop(0))
    instead = declared(arguments[0]).unless
    may_lack_first = not instead or given[instead] or given.get("config")
    if len(words) < len(names) - bool(may_lack_first):
        shown = [shown_name(option) for option in arguments]
        without = " and ".join([*shown[1:], *([flag(instead)] if instead else [])])
        parser.error(f"{command.name} takes {' and '.join(shown)}, or {without}")
    given.update(zip(names, [None, *words][-len(names) :], strict=True))
    return rest
