"""Every command's arguments. Nothing heavy is imported here, so --help is quick."""

import argparse
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from ibm1_spark.settings import SUBWORDS, SYMMETRIZATIONS, flag, options_of
from ibm1_spark.version import __version__

_GROUP_TITLES = {
    "model": "model",
    "links": "links",
    "encoder_work": "an encoder's work",
    "text": "text",
    "input": "reading",
    "gold": "evaluation",
    "engine": "engine",
    "table": "a large table",
    "output": "a large output",
    "run": "running",
}
_FILES = {"bash": "_shtab_compgen_files", "zsh": "_files", "tcsh": "f"}
_MODEL_HELP = "a saved model, or a table of 'e TAB f TAB probability' lines"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"ibm1: error: {message} (see {self.prog} --help)\n")

    def path(self, name: str, text: str, **more: Any) -> None:
        metavar = more.pop("metavar", "FILE" if name.startswith("-") else name.upper())
        self.add_argument(name, help=text, metavar=metavar, **more).complete = _FILES  # type: ignore[attr-defined]

    def switch(self, name: str, text: str) -> None:
        self.add_argument(name, action="store_true", help=text)

    def settings(self, *names: str) -> None:
        """Options from Settings. One that is not given is None, so a config file can supply it."""
        groups: dict[str, Any] = {}
        for option in options_of(*names):
            about, kind = option.metadata, option.metadata["kind"]
            if about["group"] not in groups:
                groups[about["group"]] = self.add_argument_group(_GROUP_TITLES[about["group"]])
            more: dict[str, Any] = {"action": "store_true"}
            text = about["help"]
            if kind is not bool:
                more = {"choices": about.get("choices"), "type": str if kind is tuple else kind}
                more["metavar"] = about.get("metavar", {int: "N", float: "X"}.get(kind))
                more |= {"nargs": "+", "action": "extend"} if kind is tuple else {}
                text += f" (default: {option.default})" if option.default else ""
                text += ": %(choices)s" if more["choices"] and more["metavar"] else ""
            action = groups[about["group"]].add_argument(
                flag(option.name), default=None, help=text, **more
            )
            if about.get("metavar") == "FILE":
                action.complete = _FILES

    def output(self) -> None:
        self.path("--out", "write here, and not to stdout")
        self.switch("--overwrite", "replace --out if it exists")

    def direction(self, text: str, both: bool = True) -> None:
        self.add_argument(
            "--direction", choices=["forward", "reverse"] + ["both"] * both, help=text
        )

    def typed_table(self) -> None:
        group = self.add_argument_group("if MODEL is a typed table")
        group.add_argument(
            "--model",
            dest="table_model",
            choices=["ibm1", "diagonal"],
            help="default: ibm1; diagonal for fast_align's",
        )
        group.add_argument("--no-null", action="store_true", help="leave out the NULL word")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="ibm1",
        description="Learn which words translate which. e is the left side, and f the right.",
        epilog="example:\n  ibm1 train data/eng-fra.txt --model hmm --out out/french",
    )
    parser.add_argument("--version", action="version", version=f"ibm1-spark {__version__}")
    parser.add_argument("-q", "--quiet", action="store_true", help="show only warnings and errors")
    parser.set_defaults(verbose=False)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, run: str, text: str, *examples: str) -> Any:
        epilog = "example:\n" + "\n".join(f"  ibm1 {name} {example}" for example in examples)
        sub = commands.add_parser(name, help=text, description=text, epilog=epilog)
        sub.set_defaults(run=run)
        quiet = ["--quiet"] if name == "fast-align" else ["-q", "--quiet"]
        sub.add_argument(
            *quiet, action="store_true", default=argparse.SUPPRESS, help="only warnings and errors"
        )
        sub.switch("--verbose", "show Spark's own messages, and tracebacks")
        return sub

    _training_commands(command)
    _applying_commands(command)
    _link_commands(command)
    _project_command(command)
    _product_commands(command)
    _fast_align_command(command)
    sub = command("completion", "cli.completion:completion", "print a script for shell completion",
                  "bash > ~/.local/share/bash-completion/completions/ibm1")  # fmt: skip
    sub.add_argument("shell", choices=["bash", "zsh", "tcsh"])
    return parser


def _training_commands(command: Any) -> None:
    train = command(
        "train", "fitting.run:train", "train a model, then align the corpus",
        "corpus.txt --out run", "corpus.en --foreign corpus.fr --model hmm --tokenize --out run",
    )  # fmt: skip
    train.path("corpus", "a file, folder, archive or URI; - for stdin")
    batch = command(
        "batch", "cli.printing:batch", "train and align several corpora in one application",
        "corpora.zip --out runs", "conf/five-languages.toml --out runs",
    )  # fmt: skip
    batch.path("corpora", "a folder, a zip of corpora or a TOML list")
    for sub in (train, batch):
        sub.path("--out", "the folder to write", metavar="DIR", required=True)
        sub.path("--config", "a TOML file of options; the command line wins over it")
        sub.settings(*_GROUP_TITLES)

    sub = command(
        "tune", "cli.printing:tune", "fit a model's choice of links to some gold links",
        "run/model corpus.txt first-100.gold --out tuned",
    )  # fmt: skip
    sub.path("model", "a saved model")
    sub.path("corpus", "a file, folder, archive or URI")
    sub.path("gold", "the links of the corpus's first pairs; a hundred is a good number")
    sub.path("--out", "the folder of the new model", metavar="DIR", required=True)
    sub.switch("--overwrite", "replace --out if it is a model")
    sub.settings(
        "gold_one_based",
        "gold_zero_based",
        "gold_swapped",
        "link_level",
        "device",
        "input",
        "engine",
        "table",
    )

    sub = command(
        "explain", "cli.explain:explain",
        "work through EM on a tiny corpus, alignment by alignment",
        "tiny.txt --no-null --iterations 2",
    )  # fmt: skip
    sub.path("corpus", "a few short pairs")
    sub.add_argument("--iterations", type=int, default=3, metavar="N", help="default: 3")
    sub.switch("--one-to-one", "list only alignments that use an e word once, as textbooks do")
    sub.switch("--no-null", "leave out the NULL word")
    sub.settings("text", "input")


def _applying_commands(command: Any) -> None:
    align = command(
        "align", "applying.aligning:align", "align new text with a saved model",
        "run/model new.txt --out new.links", "run/model - --show",
        "new.txt --encoder google-bert/bert-base-multilingual-cased",
    )  # fmt: skip
    score = command(
        "score", "applying.aligning:score", "print each pair's log probability",
        "run/model corpus.txt --per-word --direction both", "table.tsv candidates.txt --lm e.arpa",
    )  # fmt: skip
    for sub in (align, score):
        sub.path("model", _MODEL_HELP + "; with --encoder it may be left out" * (sub is align))
        text = "a file, folder, archive or URI; - answers each line of stdin"
        sub.path("corpus", text, nargs="?" if sub is align else None)
        sub.output()
        sub.typed_table()
        sub.add_argument("--max-length", type=int, metavar="N", help="default: the model's")
        sub.switch("--tokenize", "split raw text, for a model that was trained on tokens")
        sub.add_argument("--subwords", choices=SUBWORDS, help="join pieces, for a model of words")
    align.usage = "%(prog)s [MODEL] CORPUS [options]"
    align.switch("--show", "print the words in columns, for reading")
    align.path("--tokenized", "write the tokens that the links count (default, if the model "
               "tokenizes: beside --out)")  # fmt: skip
    align.direction("default: as the model was trained")
    align.settings("links", "device", "input", "engine", "table", "output")
    score.direction("both prints the mean, the forward and the reverse score")
    score.switch("--best", "score the best alignment, and not the sum over all")
    score.path("--alignments", "score these alignments")
    score.switch("--per-word", "divide by the number of generated words")
    score.switch("--with-length", "include q(m|n), which is 0 for lengths not seen in training")
    score.path("--lm", "an ARPA model of e: rank the e of each f by the noisy channel, and print "
               "the total, log p(f|e), log p(e) and the rank")  # fmt: skip
    score.settings("link_level", "input", "engine", "table", "output")

    sub = command(
        "lexicon", "commands.lexicon:lexicon", "print translations as 'e TAB f TAB probability'",
        "run/model house --top 3", "run/model --all --out table.tsv",
    )  # fmt: skip
    sub.path("model", _MODEL_HELP)
    sub.add_argument("words", nargs="*", metavar="WORD", help="default: all; <NULL> is NULL")
    amount = sub.add_mutually_exclusive_group()
    amount.add_argument(
        "--top", type=int, default=5, metavar="K", help="for each word (default: 5)"
    )
    amount.add_argument("--all", action="store_true", help="every translation")
    sub.add_argument(
        "--min-probability", type=float, default=0.0, metavar="P", help="leave out the rest"
    )
    sub.add_argument("--min-count", type=int, default=1, metavar="N", help="leave out rarer words")
    sub.add_argument("--format", choices=["tsv", "moses"], default="tsv",
                     help="moses: 'f e probability', for Marian and Bicleaner too")  # fmt: skip
    sub.direction("reverse looks up f words", both=False)
    sub.switch("--spreadsheet", "write CSV in which no word can be taken for a formula")
    sub.output()
    sub.settings("master")

    sub = command(
        "report", "commands.report:report", "write DIR/report.html again", "run --gold test.gold"
    )
    sub.path("dir", "the --out folder of train or batch")
    sub.settings("gold", "master")


def _link_commands(command: Any) -> None:
    sub = command(
        "symmetrize", "commands.evaluate:symmetrize", "join two directions' links, from any tool",
        "forward.links reverse.links --method intersect",
    )  # fmt: skip
    sub.path("forward", "links, e index first")
    sub.path(
        "reverse", "the other direction's, also e index first; if both are -, the lines take turns"
    )
    sub.add_argument("--method", choices=SYMMETRIZATIONS, default=SYMMETRIZATIONS[-1],
                     help="default: %(default)s")  # fmt: skip
    sub.output()

    sub = command(
        "evaluate", "cli.printing:evaluate", "score links or spans against gold ones",
        "run/alignments.txt test.gold --json", "de.conll gold.conll",
    )  # fmt: skip
    sub.path("alignments", "links, in any form that docs/formats.md lists; or spans")
    sub.path(
        "gold", "sure (i-j) and possible (i?j) links, or NAACL; may cover only the first pairs"
    )
    sub.switch("--one-based", "the links of ALIGNMENTS count from 1")
    sub.add_argument("--labels", metavar="O,B-PER,...", help="the names of tags that are numbers")
    sub.switch("--json", "print the scores from 0 to 1, as JSON")
    sub.settings("gold_one_based", "gold_zero_based", "gold_swapped")


def _project_command(command: Any) -> None:
    sub = command(
        "project", "applying.projecting:project", "carry labels or inline tags to translations",
        "run/model en.conll --foreign de.txt --out de.conll",
        "run/model tagged.en --foreign plain.de --out tagged.de",
        "run/model job.xlf --examples memory.tmx --out tagged.xlf --report doubts.html",
    )  # fmt: skip
    sub.usage = "%(prog)s [MODEL] INPUT [options]"
    sub.path("model", "a saved model; with --encoder it may be left out")
    text = "CoNLL, JSON, Parquet, XLIFF, TMX or lines with tags; - for stdin"
    sub.path("corpus", text, metavar="INPUT", nargs="?")
    sub.path("--foreign", "the translations, unless INPUT has them")
    sub.output()
    sub.add_argument("--marked-side", choices=["e", "f"],
                     help="the model's side that has the spans (default: detected)")  # fmt: skip
    sub.add_argument("--columns", metavar="MARKED,TRANSLATION", help="their fields or languages")
    sub.add_argument("--labels", metavar="O,B-PER,...", help="the names of tags that are numbers")
    sub.switch("--tokenize", "for labelled tokens: the translations are raw text, to be split")
    sub.path("--examples", "marked pairs, whose conventions are to be followed")
    sub.path("--examples-foreign", "their marked translations, unless --examples has them")
    sub.add_argument("--min-confidence", type=float, metavar="X", help="leave out the pairs that "
                     "have a less sure span (default: 0; 0.5 with --review)")  # fmt: skip
    sub.path("--review", "keep those pairs, and list them here as JSON Lines")
    sub.path("--report", "write an HTML page of the least sure pairs")
    sub.settings(
        "encoder",
        "encoder_layer",
        "device",
        "max_length",
        "encoding",
        "on_error",
        "engine",
        "table",
    )


def _product_commands(command: Any) -> None:
    sub = command(
        "filter", "applying.filter_files:filter_corpus", "keep the pairs that translate each other",
        "run/model corpus.txt --out clean.txt --rejected rejected.tsv",
    )  # fmt: skip
    sub.path("model", "a saved model, best an hmm of this same corpus")
    sub.path("corpus", "a file, folder, archive or URI; - for stdin")
    sub.path("--out", "the pairs that are kept, as their own lines")
    sub.path("--out-foreign", "for a corpus of two files: the f side; --out then has the e side")
    sub.path("--rejected", "the others, as TSV: number, reason, e and f")
    sub.switch("--overwrite", "replace those files if they exist")
    sub.add_argument("--keep", type=float, metavar="SHARE", help="the best share, from 0 to 1")
    sub.add_argument("--min-score", type=float, metavar="X", help="0 is usual (default: -3)")
    sub.add_argument("--allow", default="", metavar="RULES", help="those that are not to count: "
                     "some of garbled,no_words,exchanged,language,numbers")  # fmt: skip
    sub.switch("--drop-repeats", "keep only the first of pairs that have the same tokens")
    sub.switch("--scores", "print each pair's score and signs, under a header")
    sub.settings("device", "input", "engine", "table", "output")

    sub = command(
        "phrases", "fitting.phrases:phrases", "make a scored phrase table, in Moses's format",
        "corpus.txt run/alignments.txt --min-count 2 --out phrase-table.gz",
    )  # fmt: skip
    sub.path("corpus", "a file, folder, archive or URI")
    sub.path("alignments", "its links, from any tool")
    sub.add_argument("--max-phrase-length", type=int, default=7, metavar="N", help="default: 7")
    sub.add_argument("--min-count", type=int, default=1, metavar="N", help="of a phrase pair")
    sub.output()
    sub.settings("text", "input", "engine", "output")


def _fast_align_command(command: Any) -> None:
    sub = command(
        "fast-align", "fitting.fast_align:fast_align", "stand in for fast_align, with its flags",
        "-i corpus.txt -d -o -v > forward.links",
    )  # fmt: skip
    for short, long, kind, default, text in (
        ("-i", "--input", str, None, "the 'e ||| f' corpus; - for stdin"),
        ("-I", "--iterations", int, 5, "passes, of which the last only decodes"),
        ("-q", "--p0", float, 0.08, "the probability of NULL, with -d"),
        ("-T", "--diagonal_tension", float, None, "the starting tension (default: 4); implies -d"),
        ("-a", "--alpha", float, 0.01, "the prior of -v"),
        ("-p", "--conditional_probabilities", str, None, "write the table to this file"),
        (
            "-t",
            "--thresh",
            float,
            -4.0,
            "-p keeps log t from -X times the row's largest; -1000 all",
        ),
        ("-f", "--force_align", str, None, "align with this table, without training"),
        ("-m", "--mean_srclen_multiplier", float, 1.0, "the length ratio for the scores of -f"),
        ("-b", "--thread_buffer_size", int, None, "accepted, and has no effect"),
    ):
        metavar = {str: "FILE", int: "N", float: "X"}[kind]
        text += "" if default is None else f" (default: {default:g})"
        sub.add_argument(
            short,
            long,
            *["--beam_threshold"] * (short == "-t"),
            type=kind,
            default=default,
            metavar=metavar,
            help=text,
            required=short == "-i",
        )
    for short, long, text in (
        ("-d", "--favor_diagonal", "favour links near the diagonal"),
        ("-o", "--optimize_tension", "learn the tension"),
        ("-v", "--variational_bayes", "use a Dirichlet prior on t"),
        ("-r", "--reverse", "generate the left side from the right"),
        ("-N", "--no_null_word", "leave out the NULL word"),
        ("-s", "--print_scores", "append ' ||| score' to each line"),
    ):
        sub.add_argument(short, long, action="store_true", help=text)
    sub.settings("max_length", "encoding", "on_error", "engine", "table")

    sub = command(
        "atools", "cli.atools:atools", "stand in for fast_align's atools",
        "-i forward.links -j reverse.links -c grow-diag-final-and",
    )  # fmt: skip
    sub.add_argument("-i", "--input_1", required=True, metavar="FILE", help="links; - for stdin")
    sub.add_argument("-j", "--input_2", metavar="FILE", help="if both are -, the lines take turns")
    commands = [*SYMMETRIZATIONS, "fmeasure", "invert", "convert", "display"]
    sub.add_argument("-c", "--command", required=True, choices=commands)

    sub = command(
        "stand-in", "cli.atools:stand_in",
        "write commands named fast_align and atools into a folder",
        "~/fast_align/build",
    )  # fmt: skip
    sub.path("dir", "where a script looks for them")
    sub.switch("--overwrite", "replace files of those names")


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = build_parser()
    # argparse takes -1e9 and -inf for options, but not with a space in front.
    given = sys.argv[1:] if arguments is None else arguments
    numbers = {f" {word}": word for word in given if re.match(r"-(\.?\d|inf$)", word)}
    args, rest = parser.parse_known_args([f" {x}" if f" {x}" in numbers else x for x in given])
    # Before Python 3.12, argparse loses the words of `lexicon` that follow an option.
    if "words" in args and not any(word.startswith("--") for word in rest):
        args.words = [*args.words, *rest]
        rest = []
    if getattr(args, "corpus", "") is None:  # `align` and `project` can do with one path
        if rest and (rest[0] == "-" or not rest[0].startswith("-")):  # lost in the same way
            args.corpus = rest.pop(0)
        elif args.encoder:
            args.model, args.corpus = None, args.model
        else:
            name = args.run.partition(":")[2]
            parser.error(f"{name} takes MODEL and CORPUS, or CORPUS and --encoder")
    for name, value in vars(args).items():
        if isinstance(value, str):
            setattr(args, name, numbers.get(value, value))
        elif isinstance(value, list):
            setattr(args, name, [numbers.get(word, word) for word in value])
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return args
