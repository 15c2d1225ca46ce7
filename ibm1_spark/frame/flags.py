"""Turn the declarations of commands into argparse's flags and help."""

import argparse
from collections.abc import Sequence
from dataclasses import Field
from itertools import groupby
from typing import Any, NoReturn

from ibm1_spark.frame.command import Command
from ibm1_spark.options.declaring import OUTPUT_FOLDER, REQUIRED, declared, flag
from ibm1_spark.options.settings import GROUP_TITLES
from ibm1_spark.version import __version__

_COMPLETE_FILES = {"bash": "_shtab_compgen_files", "zsh": "_files", "tcsh": "f"}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"ibm1: error: {message} (see {self.prog} --help)\n")


class _MainParser(_Parser):
    """The parser of `ibm1` itself, whose help has the commands in their sections."""

    commands: Sequence[Command[Any]] = ()

    def format_help(self) -> str:
        lines = [self.format_usage(), str(self.description)]
        for section, commands in groupby(self.commands, lambda command: command.section):
            lines += ["", f"{section}:"]
            lines += (f"    {command.name:<13}{command.summary}" for command in commands)
        return "\n".join([*lines, "", str(self.epilog), ""])


def build_parser(
    commands: Sequence[Command[Any]], with_options: bool = True
) -> argparse.ArgumentParser:
    """Make the parser of these commands. Without their options, it can only list them."""
    parser = _MainParser(
        prog="ibm1",
        description="Learn which words translate which. e is the left side, and f the right.",
        epilog="example:\n    ibm1 train data/eng-fra.txt --model hmm --out out/french\n\n"
        "'ibm1 COMMAND --help' lists a command's options. -q shows only warnings and errors.",
    )
    parser.commands = commands
    parser.add_argument("--version", action="version", version=f"ibm1-spark {__version__}")
    parser.add_argument("-q", "--quiet", action="store_true", help="show only warnings and errors")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True, parser_class=_Parser)
    for command in commands:
        examples = "".join(f"\n  ibm1 {command.name} {example}" for example in command.examples)
        subparser = subparsers.add_parser(
            command.name,
            help=command.summary,
            description=command.summary,
            epilog=f"example:{examples}",
        )
        if with_options:
            _add_options(subparser, command)
    return parser


def _add_options(parser: argparse.ArgumentParser, command: Command[Any]) -> None:
    options = command.options.all_options()
    taken = {name for option in options.values() for name in declared(option).flags}
    parser.add_argument(
        *(name for name in ("-q", "--quiet") if name not in taken),
        action="store_true",
        default=argparse.SUPPRESS,
        help="only warnings and errors",
    )
    parser.add_argument(
        "--verbose", action="store_true", help="show Spark's own messages, and tracebacks"
    )
    if not command.is_for_shell:
        text = "a TOML file of options; the command line wins over it"
        config: Any = parser.add_argument("--config", metavar="FILE", help=text)
        config.complete = _COMPLETE_FILES

    titled = {group: parser.add_argument_group(title) for group, title in GROUP_TITLES.items()}
    homes = _exclusive_groups(parser, options)
    may_be_missing = False
    for name, option in options.items():
        about = declared(option)
        keywords = _keywords_of(option, command.options.HELP.get(name))
        if about.group and not command.options.lists(name):
            keywords["help"] = argparse.SUPPRESS
        if about.is_positional:
            action: Any = parser.add_argument(name, **keywords)
            if may_be_missing:  # it then gets the word of the argument before it
                action.nargs, action.required = "?", False
            may_be_missing |= about.is_optional
        else:
            home = homes.get(name) or titled.get(about.group, parser)
            if option.default is REQUIRED:  # checked later, as a config file may have it
                keywords["help"] += " (required)"
            flags = about.flags or [flag(name)]
            action = home.add_argument(*flags, dest=name, default=None, **keywords)
        if about.role:
            action.complete = _COMPLETE_FILES
    if any(declared(option).is_optional for option in options.values()):
        parser.usage = f"%(prog)s {' '.join(map(_in_usage, arguments_of(command)))} [options]"


def _exclusive_groups(
    parser: argparse.ArgumentParser, options: dict[str, Field[Any]]
) -> dict[str, Any]:
    """Return the group of each option that excludes another, and of that other."""
    groups: dict[str, Any] = {}
    for name, option in options.items():
        if rival := declared(option).excludes:
            groups[name] = groups[rival] = parser.add_mutually_exclusive_group()
    return groups


def arguments_of(command: Command[Any]) -> list[Field[Any]]:
    return [x for x in command.options.own_options().values() if declared(x).is_positional]


def _in_usage(option: Field[Any]) -> str:
    name = declared(option).metavar or option.name.upper()
    return f"[{name}]" if declared(option).is_optional else name


def _keywords_of(option: Field[Any], other_help: str | None) -> dict[str, Any]:
    """Describe an option to argparse."""
    about = declared(option)
    text = (other_help or about.help).replace("%", "%%")
    if about.kind is bool:
        return {"action": "store_true", "help": text}
    metavar = about.metavar or {int: "N", float: "X"}.get(about.kind)
    if about.is_positional and not about.choices:
        metavar = about.metavar or option.name.upper()
    elif about.role:
        metavar = "DIR" if about.role == OUTPUT_FOLDER else "FILE"
    if option.default and option.default is not REQUIRED and not other_help:
        text += f" (default: {option.default})"
    if about.choices and metavar:
        text += f": {', '.join(about.choices)}"
    keywords: dict[str, Any] = {"help": text, "metavar": metavar}
    if about.kind in (int, float):
        keywords["type"] = about.kind
    elif about.kind is tuple:
        keywords |= {"nargs": "*"} if about.is_positional else {"nargs": "+", "action": "extend"}
    elif about.kind is str:
        keywords["choices"] = about.choices or None
    return keywords
