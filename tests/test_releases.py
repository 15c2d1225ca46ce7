"""Nothing that a release offered has gone. Never regenerate a file in tests/releases."""

import json

import pytest
from helpers import ROOT
from surface import surface

import ibm1_spark

RECORDS = sorted((ROOT / "tests" / "releases").glob("*.json"))


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
def test_every_name_parameter_and_flag_is_still_there(today, record):
    then = {head + rest for head, own in json.loads(record.read_text()).items() for rest in own}
    assert len(then) > 200
    assert sorted(then - today) == []


def test_the_version_is_later_than_that_of_every_release():
    def numbers(version):
        return tuple(map(int, version.split(".")[:2]))

    assert numbers(ibm1_spark.__version__) > max(numbers(record.stem) for record in RECORDS)
