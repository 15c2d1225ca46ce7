"""The oldest release of each library that the package declares. Run, it prints them for pip."""

import re
import tomllib
from pathlib import Path


def lower_bounds():
    """Spark is left out, as it has a set of tests of its own. So is what has only a few wheels."""
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    bounds = (re.fullmatch(r"([\w-]+)>=([\d.]+)", line) for line in project["dependencies"])
    return {bound[1]: bound[2] for bound in bounds if bound}


if __name__ == "__main__":
    print(*(f"{name}=={bound}" for name, bound in lower_bounds().items()))
