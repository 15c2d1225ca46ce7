"""Nothing that a release offered has gone. Never regenerate a file in tests/releases."""

import json

import pytest
from helpers import ROOT
from surface import surface

RECORDS = sorted((ROOT / "tests" / "releases").glob("*.json"))


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
def test_every_name_parameter_and_flag_is_still_there(today, record):
    then = {head + rest for head, own in json.loads(record.read_text()).items() for rest in own}
    assert len(then) > 200
    assert sorted(then - today) == []
