"""A reader who searches for a class by its name finds only one."""

import ast
from collections import Counter
from pathlib import Path

import ibm1_spark


def test_no_two_classes_share_a_name():
    sources = (path.read_text() for path in Path(ibm1_spark.__file__).parent.rglob("*.py"))
    nodes = (node for source in sources for node in ast.walk(ast.parse(source)))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert names["Aligner"] == 1
    assert [name for name, count in names.items() if count > 1] == []
