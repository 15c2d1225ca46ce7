"""Nothing that the last release offered has gone. Never regenerate its record."""

import json

from helpers import ROOT
from surface import surface

import ibm1_spark

[RECORD] = (ROOT / "tests" / "releases").glob("*.json")


def test_every_name_parameter_and_flag_is_still_there():
    then = {head + rest for head, own in json.loads(RECORD.read_text()).items() for rest in own}
    assert len(then) > 200
    assert sorted(then - surface()) == []


def test_the_version_is_later_than_that_of_the_release():
    def numbers(version):
        return tuple(map(int, version.split(".")[:2]))

    assert numbers(ibm1_spark.__version__) > numbers(RECORD.stem)
