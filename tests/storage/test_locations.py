"""Any name that a folder may have survives the way through a location."""

import os
from pathlib import Path

import pytest
from helpers import FRENCH, links_in, odd_names, write

from ibm1_spark import InputError
from ibm1_spark.storage.locations import child, local_path, parse_uri, split_location


@pytest.mark.parametrize("seed", range(5))
def test_odd_names_come_back_as_they_were(seed):
    for name in [*odd_names(seed, 100), os.fsdecode(b"caf\xe9")]:
        path = Path("/base", name)
        assert local_path(path.as_uri()) == local_path(child("file:///base", name)) == path
        assert local_path(child("/base/", name)) == path
        assert split_location(path.as_uri()) == ("file:///base", name)
        remote = child(child("hdfs://node:8020", name), name)
        assert parse_uri(remote) == ("hdfs", "node:8020", f"/{name}/{name}")
        parent, last = split_location(remote)
        assert (parse_uri(parent).path, last) == (f"/{name}/", name)


@pytest.mark.parametrize(
    "uri", ["file:/a#b?c;d 100%", "FILE:///a#b?c;d%20100%", "file://localhost/a%23b?c;d 100%25"]
)
def test_a_typed_uri_has_no_query_or_fragment(uri):
    assert local_path(uri) == Path("/a#b?c;d 100%")


@pytest.mark.parametrize("location", ["file://runs/french", "file:///a%00b", "a\0b"])
def test_a_location_that_would_mean_another_place_is_refused(location):
    with pytest.raises(InputError):
        local_path(location)


def test_a_batch_keeps_odd_corpus_names(ibm1, tmp_path):
    write("in put/50%20off.txt", FRENCH.read_bytes())
    out = (tmp_path / "my runs").as_uri()
    ibm1("batch", (tmp_path / "in put").as_uri(), "--out", out, "--engine", "local")
    assert len(links_in("my runs/50%20off")) == 56
    ibm1("report", out)
