"""Files of links are read a few pairs at a time, with the results of reading them whole."""

import json
from pathlib import Path

import pytest
from helpers import parse_links, random_links, random_pairs, write, write_links

from ibm1_spark.alignment import evaluate, operands, parsing


@pytest.mark.parametrize("at_once", [1, 7, 50])
def test_the_size_of_a_batch_changes_nothing(ibm1, monkeypatch, at_once):
    monkeypatch.setattr(parsing, "_LINES_AT_ONCE", at_once)
    monkeypatch.setattr(operands, "_PAIRS_AT_ONCE", at_once + 1)
    monkeypatch.setattr(evaluate, "_PAIRS_AT_ONCE", at_once + 2)
    pairs = random_pairs(0, 50)
    these, those = ([*map(set, random_links(seed, pairs))][:45] + [set()] * 5 for seed in (1, 2))
    write_links("these", these)
    rows = (f"{k} {i + 1} {j + 1}\n" for k, own in enumerate(those, 1) for i, j in own)
    write("those", "".join(rows))  # NAACL, which cannot show the last pairs
    union = parse_links(ibm1("symmetrize", "these", "those", "--method", "union").out)
    assert union == [a | b for a, b in zip(these, those, strict=True)]

    scores = json.loads(ibm1("evaluate", "these", write_links("gold", those[:20]), "--json").out)
    shared = sum(len(a & b) for a, b in zip(these, those[:20], strict=False))
    assert scores["precision"] == shared / sum(map(len, these[:20]))
    assert (scores["scored_pairs"], scores["pairs"]) == (20, 50)
    write("these", Path("these").read_text() + "no link\n")
    assert "these, line 51" in ibm1("evaluate", "these", "gold", status=2).err
