"""Declare a command once. Its flags, config files, checks and Python function all follow from that.

Nothing heavy is imported here or at the top of a command's module, so that --help is quick.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import Field, dataclass, field, fields
from functools import cached_property
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar, dataclass_transform

from ibm1_spark.errors import InputError
from ibm1_spark.options.checking import make_settings
from ibm1_spark.options.declaring import (
    INPUT,
    MODEL,
    OUTPUT,
    OUTPUT_FOLDER,
    REQUIRED,
    checked_values,
    declared,
    shown_name,
)
from ibm1_spark.options.settings import Settings, options_of

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job

T = TypeVar("T")
R = TypeVar("R")

LEARNING = "learn a model from a corpus"
APPLYING = "use a model"
TRANSLATING = "work with documents, tags and terms"
LINKS = "work with links from any tool"
OTHERS = "for students, scripts and shells"
SECTIONS = (LEARNING, APPLYING, TRANSLATING, LINKS, OTHERS)


class Comparison(NamedTuple):
    """A result that `evaluate` is to score against its gold."""

    result: str
    gold: str
    labels: Sequence[str] | None  # the names of tags that are numbers
    by_name: bool  # tags match by their names alone


@dataclass_transform(kw_only_default=True)
def options_class(cls: type[T]) -> type[T]:
    """Make a dataclass of options. Methods that nobody needs would slow --help down."""
    return dataclass(kw_only=True, eq=False, repr=False)(cls)


@options_class
class Options:
    """The options of one command. Its own are fields, and those that it shares are `settings`."""

    SHARED: ClassVar[tuple[str, ...]] = ()  # options of Settings, or groups of them
    HELP: ClassVar[dict[str, str]] = {}  # for those that this command explains otherwise
    LISTED: ClassVar[tuple[str, ...] | None] = None  # those that --help lists, if not all

    shared: Mapping[str, Any] = field(default_factory=dict)  # the shared options that were given

    @cached_property
    def settings(self) -> Settings:
        return make_settings(self.shared, self.SHARED)

    @classmethod
    def own_options(cls) -> dict[str, Field[Any]]:
        """Return the declared fields, with the positional arguments first."""
        declarations = [option for option in fields(cls) if option.metadata]
        declarations.sort(key=lambda option: not declared(option).is_positional)
        return {option.name: option for option in declarations}

    @classmethod
    def all_options(cls) -> dict[str, Field[Any]]:
        """Return the command's own options, and then the shared ones that have other names."""
        own_options = cls.own_options()
        return own_options | {
            x.name: x for x in options_of(*cls.SHARED) if x.name not in own_options
        }

    @classmethod
    def lists(cls, shared_name: str) -> bool:
        return cls.LISTED is None or shared_name in cls.LISTED

    @classmethod
    def check_some(cls, **given: Any) -> dict[str, Any]:
        """Check some of the command's options, and give those that are None their defaults."""
        known = cls.all_options()
        return {name: known[name].default for name in given} | checked_values(given, known)

    def locations(self, *roles: str) -> Iterator[str]:
        """Yield the locations that were given in these roles."""
        own_options = self.own_options()
        for name, option in self.all_options().items():
            value = getattr(self, name) if name in own_options else self.shared.get(name)
            if value is not None and declared(option).role in roles:
                yield from value if isinstance(value, tuple) else [value]


@dataclass(eq=False, repr=False)
class Command(Generic[R]):
    """A function, and all that a user needs to call it. The command has the function's name."""

    function: Callable[[Any, "Job"], R]
    options: type[Options]
    summary: str
    examples: Sequence[str]
    show: Callable[[R, Any], int | None] | None = None  # prints the result; may give a status
    prefers_spark: bool = False
    is_for_shell: bool = False  # and so it has no Python function and takes no config file
    section: str = OTHERS  # of --help
    rank: int = 0  # within that section
    # For `evaluate`: scores such a result as this command writes, or gives None for other files.
    score: Callable[[Comparison, "Job"], dict[str, Any] | None] | None = None

    @property
    def name(self) -> str:
        return self.function.__name__.replace("_", "-")

    def checked(self, given: Mapping[str, Any], config: Any = None) -> Options:
        """Check what a user gave. A value that is missing or None comes from the config file."""
        known = self.options.all_options()
        own_options = self.options.own_options()
        values = _from_config(config, known) | checked_values(given, known)
        for name, option in own_options.items():
            if name not in values and option.default is REQUIRED:
                if not declared(option).is_optional:
                    raise InputError(f"{self.name} needs {shown_name(option)}")
                values[name] = None
        shared = {name: values.pop(name) for name in list(values) if name not in own_options}
        return self.options(shared=shared, **values)

    def run(self, options: Options) -> R:
        """Run the function in a job, whose outputs are published if it succeeds."""
        from ibm1_spark.engines.attempts import failures_recorded
        from ibm1_spark.frame.job import start_job
        from ibm1_spark.frame.output.overlap import Input, refuse_replacing, refuse_same
        from ibm1_spark.system.activity import working_on

        inputs = [Input(location) for location in options.locations(INPUT)]
        inputs += (Input(location, is_model=True) for location in options.locations(MODEL))
        folders, files = list(options.locations(OUTPUT_FOLDER)), list(options.locations(OUTPUT))
        out, overwrite = getattr(options, "out", None), getattr(options, "overwrite", False)
        with (
            working_on(command=self._title(options)),
            failures_recorded(out, is_folder=out in folders) as failures,
        ):
            refuse_same([*folders, *files])
            for output in (*folders, *files):
                refuse_replacing(output, inputs, exists=False, is_shared_folder=output in folders)
            with start_job(options.settings, self.prefers_spark, inputs, overwrite) as job:
                result = self.function(options, job)
                failures += job.failures
        return result

    def _title(self, options: Options) -> str:
        """Name the command with the last name of its first input, as Spark's UI is to show it."""
        location = next(options.locations(INPUT), "")
        name = location.rstrip("/").rpartition("/")[2].partition("?")[0]
        return f"ibm1 {self.name} {name}".strip()

    @cached_property
    def as_function(self) -> Callable[..., R]:
        """Make the function of `ibm1_spark.jobs`, whose parameters are the options."""
        signature = self._signature()

        def function(*arguments: Any, **keywords: Any) -> R:
            names = list(signature.parameters)
            unnamed = [name for name in self._arguments() if name not in keywords]
            lacks_first = names[0] in unnamed and len(arguments) == len(unnamed) - 1
            if lacks_first and declared(self.options.own_options()[names[0]]).is_optional:
                arguments = (None, *arguments)
            given = signature.bind(*arguments, **keywords).arguments
            given |= given.pop("options", {})
            config = given.pop("config", None)
            return self.run(self.checked(given, config))

        function.__name__ = function.__qualname__ = self.name.replace("-", "_")
        function.__module__ = "ibm1_spark.jobs"
        function.__doc__ = self.function.__doc__
        function.__signature__ = signature  # type: ignore[attr-defined]
        return function

    def _arguments(self) -> list[str]:
        options = self.options.own_options()
        return [name for name, option in options.items() if declared(option).is_positional]

    def _signature(self) -> Signature:
        own_options = self.options.own_options()
        parameters = []
        for name, option in self.options.all_options().items():
            about = declared(option)
            default = option.default if name in own_options else None
            kind = (
                Parameter.POSITIONAL_OR_KEYWORD if about.is_positional else Parameter.KEYWORD_ONLY
            )
            if not about.is_flag_only:
                default = Parameter.empty if default is REQUIRED else default
                parameters.append(Parameter(name, kind, default=default))
        parameters.append(Parameter("config", Parameter.KEYWORD_ONLY, default=None))
        # Any other name is taken too, so that it can be refused with a hint.
        return Signature([*parameters, Parameter("options", Parameter.VAR_KEYWORD)])


def command(
    options: type[Options], summary: str, *examples: str, **more: Any
) -> Callable[[Callable[[Any, "Job"], R]], Command[R]]:
    """Declare the command of a job in `ibm1_spark.commands`. `more` are fields of Command."""
    return lambda function: Command(function, options, summary, examples, **more)


def _from_config(config: Any, known: Mapping[str, Field[Any]]) -> dict[str, Any]:
    if config is None:
        return {}
    from os import PathLike
    from pathlib import Path

    from ibm1_spark.frame.config_files import options_from_table, read_toml

    if not isinstance(config, str | PathLike):
        raise InputError(f"--config takes the name of a file; got {config!r}")
    keys = {name: option for name, option in known.items() if not declared(option).is_positional}
    return options_from_table(read_toml(Path(config)), Path(config), keys)
