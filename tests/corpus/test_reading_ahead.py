"""Parts are unpacked on all cores, and read as if one after another."""

import gzip
import random
import subprocess
import sys
import threading
import zlib

import pytest
from helpers import read_pairs, translated_pairs, write, write_pairs

from ibm1_spark.corpus import reading_ahead
from ibm1_spark.errors import InputError

PAIRS = translated_pairs(0, 120)[0]


@pytest.fixture(autouse=True)
def four_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "4")


@pytest.fixture
def lines(tmp_path):
    return write_pairs(tmp_path / "whole", PAIRS).read_bytes().splitlines(keepends=True)


def in_parts(folder, contents):
    for k, content in enumerate(contents):
        write(folder / f"part-{k:05}.gz", gzip.compress(content))
    return folder


def test_parts_are_unpacked_at_once_and_only_once(lines, tmp_path, monkeypatch):
    together, usual = threading.Barrier(4, timeout=60), reading_ahead.quiet_text_of

    def meeting(*arguments):
        together.wait()
        return usual(*arguments)

    monkeypatch.setattr(reading_ahead, "quiet_text_of", meeting)
    monkeypatch.delattr("ibm1_spark.corpus.opening.text_of")
    contents = [b"".join(lines[k : k + 15]) for k in range(0, 120, 15)]
    assert read_pairs(in_parts(tmp_path / "parts", contents)) == PAIRS


def test_warnings_come_once_and_in_the_order_of_the_files(tmp_path, caplog):
    line = "a big house ||| это большой дом\n".encode("cp1251")
    contents = [line * k for k in range(1, 10)]
    contents[0] = line * 20_000  # so that it is the last to end
    read_pairs(folder := in_parts(tmp_path / "parts", contents))
    named = [message.split(": ")[0] for message in caplog.messages if "not UTF-8" in message]
    assert named == [f"{folder}/part-{k:05}.gz" for k in range(9)]


def test_the_first_fault_is_the_one_that_is_named(tmp_path):
    slow_to_fail = b"a ||| b\n" * 300_000 + b"x" * 1_100_000
    folder = in_parts(tmp_path / "parts", [b"a ||| b\n", slow_to_fail, bytes(range(9)) * 99])
    with pytest.raises(InputError, match=r"part-00001\.gz, line 300001: longer than"):
        read_pairs(folder)


def test_damaged_gzip_is_refused_wherever_python_refuses_it(lines, tmp_path):
    rng = random.Random(0)
    whole = gzip.compress(b"".join(lines[:60])) + gzip.compress(b"".join(lines[60:]))
    variants = [whole, whole + bytes(100), whole + b"more"]
    variants += [whole[:-cut] for cut in (1, 4, 8, 9, *rng.sample(range(10, len(whole) - 2), 30))]
    for at in rng.sample(range(2, len(whole)), 60):
        variants.append(whole[:at] + bytes([whole[at] ^ 1 << rng.randrange(8)]) + whole[at + 1 :])
    refused = 0
    for data in variants:
        path = write(tmp_path / "corpus.gz", data)
        try:
            text = gzip.decompress(data)
        except (EOFError, OSError, zlib.error):
            refused += 1
            with pytest.raises(InputError, match="truncated or damaged"):
                read_pairs(path)
        else:
            assert read_pairs(path) == PAIRS[: text.count(b"\n")]
    assert 90 < refused < len(variants) - 1


def test_gzip_is_read_without_zlib_ng(tmp_path):
    path = write(tmp_path / "corpus.gz", gzip.compress(b"a ||| b\n"))
    code = "import sys; sys.modules['zlib_ng'] = None\n"
    code += "from ibm1_spark.corpus.files.gunzip import open_gzip\n"
    code += "print(open_gzip(sys.argv[1]).read())"
    assert subprocess.check_output([sys.executable, "-c", code, path]) == b"b'a ||| b\\n'\n"
