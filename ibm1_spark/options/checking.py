"""Make settings of what a user gave, and refuse options that contradict each other."""

from collections.abc import Collection, Mapping
from dataclasses import Field
from typing import Any

from ibm1_spark.errors import InputError
from ibm1_spark.options.accepted import DOUBTS
from ibm1_spark.options.declaring import checked_values, declared, flag, refuse_unknown
from ibm1_spark.options.reading import REPAIRS
from ibm1_spark.options.settings import (
    MODELS,
    OPTIONS,
    Continuing,
    Settings,
    listed,
    options_of,
    parse_size,
    placeholder_kinds,
)


def make_settings(
    given: Mapping[str, Any], names: Collection[str] | None = None, complete: bool = False
) -> Settings:
    """Check what a user gave, from wherever. None leaves an option at its default.

    `names` are the options, or groups of them, of a command that does not train. `complete`
    says that those of the model to start from are among the given ones.
    """
    known = OPTIONS if names is None else {shared.name: shared for shared in options_of(*names)}
    values = checked_values(given, known)
    if "placeholders" in values:  # in one spelling, as runs and models are compared by it
        values["placeholders"] = ",".join(placeholder_kinds(values["placeholders"])) or None
    implied = with_implied_model(values) if names is None else values
    settings = Settings(**implied, given=tuple(values))
    if settings.start_from and not complete:
        settings = Continuing(**values, given=tuple(values))
    elif names is None:
        _check_for_training(settings, [known[name] for name in values])
    _check_for_any_command(settings)
    return settings


def _check_for_any_command(settings: Settings) -> None:
    if settings.engine == "local" and settings.master:
        raise InputError("--master is for the Spark engine; drop it or --engine local")
    if settings.engine == "local" and settings.table == "sharded":
        raise InputError("--table sharded is for the Spark engine; drop it or --engine local")
    refuse_unknown(listed(settings.as_is), ["all", *REPAIRS], "--as-is value")
    refuse_unknown(listed(settings.accept), ["all", *DOUBTS], "--accept value")
    if settings.tokenize and settings.no_tokenize:
        raise InputError("--tokenize and --no-tokenize contradict each other")
    if settings.gold_one_based and settings.gold_zero_based:
        raise InputError("--gold-one-based and --gold-zero-based contradict each other")
    if settings.memory is not None:
        parse_size(settings.memory)


def with_implied_model(options: dict[str, Any]) -> dict[str, Any]:
    """Imply the HMM, as whoever gives an encoder wants the best links and not the textbook's."""
    implied = options.get("encoder") and not options.get("alignments")
    return {"model": "hmm"} | options if implied else options


def _check_for_training(settings: Settings, given: list[Field[Any]]) -> None:
    _check_for_the_model(settings, given)
    _check_link_rule(settings)
    _check_subwords(settings)
    if settings.iterations == 0 and settings.model != "ibm1":
        raise InputError(f"--model {settings.model} needs at least one iteration")
    check_max_length(settings.model, settings.max_length)
    if settings.alignments:
        _check_given_links(settings)


def _check_for_the_model(settings: Settings, given: list[Field[Any]]) -> None:
    for shared in given:
        if shared.name == "threshold" and settings.encoder:
            continue
        models = declared(shared).models or MODELS
        if settings.model not in models and getattr(settings, shared.name) != shared.default:
            raise InputError(f"{flag(shared.name)} needs --model {' or '.join(models)}")


def _check_link_rule(settings: Settings) -> None:
    needs_both = settings.threshold and (settings.kind.joint or not settings.encoder)
    if (settings.symmetrize or needs_both) and len(settings.directions) == 1:
        raise InputError("--symmetrize and --threshold need --direction both")
    if settings.symmetrize and settings.threshold is not None:
        raise InputError("--threshold and --symmetrize are two ways to choose links; give one")


def _check_subwords(settings: Settings) -> None:
    for name in ("tokenize", "inline_tags", "placeholders"):
        if settings.subwords and getattr(settings, name):
            raise InputError(f"text in subwords is split already; drop {flag(name)}")
    if settings.link_level == "subword" and not settings.subwords:
        raise InputError("--link-level subword needs --subwords")


def _check_given_links(settings: Settings) -> None:
    if settings.subwords and settings.link_level != "word":
        raise InputError("--alignments have to count words; say so with --link-level word")
    if settings.start_from or settings.dictionary:
        raise InputError("--alignments counts the links alone; drop --start-from and --dictionary")
    if settings.table == "sharded":
        raise InputError("--alignments counts a small table on the driver; drop --table sharded")


def check_max_length(model: str, max_length: int) -> None:
    if max_length > (longest := MODELS[model].longest_sentence):
        raise InputError(f"--max-length must be at most {longest} for {model}")
