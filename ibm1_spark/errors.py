"""The failures that a user is told about in one line."""


class InputError(ValueError):
    """Bad input or bad usage. The command line exits with status 2."""


class NoCorpusError(InputError):
    """A file is of a kind that cannot hold pairs at all, and not merely a faulty corpus."""


class RunError(RuntimeError):
    """The input was fine but the run could not finish. The command line exits with status 1."""


def at_line(name: str, line: int, cause: str) -> InputError:
    return InputError(f"{name}, line {line}: {cause}")


def one_line(error: BaseException) -> str:
    """Say in one line what an expected failure was."""
    if isinstance(error, MemoryError):
        return "out of memory; --prune makes the table smaller"
    if isinstance(error, OSError) and error.strerror:
        name = error.filename2 or error.filename
        return f"{name}: {error.strerror}" if name else error.strerror
    return " ".join(str(error).splitlines())


def missing_extra(purpose: str, package: str, extra: str) -> InputError:
    return InputError(
        f"{purpose} needs {package}: run 'pip install {package}', or install the [{extra}] extra"
    )
