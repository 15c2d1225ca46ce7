"""Only `jvm.py` may use what PySpark does not document."""

import ast
from pathlib import Path

import pyspark
import pytest
from helpers import ROOT

SOURCES = sorted((ROOT / "ibm1_spark").rglob("*.py"))
DOCUMENTED = {
    "pyspark": {
        *("RDD", "Broadcast", "AccumulatorParam", "StorageLevel", "TaskContext", "SparkConf"),
        *("SparkContext", "SparkFiles"),
    },
    "pyspark.errors": {"PySparkException"},
    "pyspark.sql": {"DataFrame", "SparkSession", "Window", "functions", "types"},
    "pyspark.ml": {"Estimator", "Model"},
    "pyspark.ml.param": {"Param", "Params", "TypeConverters"},
    "pyspark.ml.util": {
        *("DefaultParamsReader", "DefaultParamsWriter", "MLReadable", "MLReader", "MLWritable"),
        "MLWriter",
    },
    "py4j.protocol": {"Py4JError"},  # what PySpark raises when a job fails
}
MADE_FOR_SUBCLASSES = {
    *("AccumulatorParam", "Estimator", "Model", "Params", "MLReadable", "MLReader", "MLWritable"),
    "MLWriter",
}
OF_NAMED_TUPLES = {"_replace", "_asdict", "_fields", "_make"}


def faults(source):
    """Any private name of an object other than `self` counts, unless this package defines it."""
    tree, imported = ast.parse(source), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("pyspark", "py4j")):
            names = {alias.name for alias in node.names}
            imported |= names
            yield from names - DOCUMENTED.get(node.module, set())
        elif isinstance(node, ast.Import):
            yield from (a.name for a in node.names if a.name.startswith(("pyspark.", "py4j")))
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef):
            bases = {x.id for base in node.bases for x in ast.walk(base) if isinstance(x, ast.Name)}
            yield from bases & imported - MADE_FOR_SUBCLASSES
        elif isinstance(node, ast.Attribute) and node.attr in SPARKS_OWN:
            yield node.attr
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield from {node.value} & (SPARKS_OWN | {"spark.python.daemon.module"})


def private_names(paths):
    """Those that the files define or assign to."""
    names = set()
    for node in (node for path in paths for node in ast.walk(ast.parse(path.read_text()))):
        if isinstance(node, ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            names.add(node.attr)
        elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
            names.add(node.target.id)
    return {name for name in names if name.startswith("_") and not name.startswith("__")}


SPARK = Path(pyspark.__file__).parent
PARTS = ["core/*.py", "conf.py", "ml/param/__init__.py", "ml/util.py", "sql/session.py"]
THEIRS = private_names(path for part in PARTS for path in SPARK.glob(part))
NEVER_OURS = {"_jvm", "_jsc", "_jrdd", "_jdf", "_gateway", "_conf", "_temp_dir", "_memory_limit"}
SPARKS_OWN = THEIRS - private_names(SOURCES) - OF_NAMED_TUPLES | NEVER_OURS


def test_one_module_alone_reaches_past_the_documented_api():
    found = {path.name: set(faults(path.read_text())) for path in SOURCES}
    assert {name for name, used in found.items() if used} == {"jvm.py"}, found


@pytest.mark.parametrize(
    "source",
    [
        "from pyspark.core.rdd import Partitioner",
        "from pyspark import Broadcast\nclass Mine(Broadcast[int]): pass",
        "rdd._jrdd_deserializer = mine",
        "getattr(context, '_jvm')",
        "self._setDefault(a=1)",
    ],
)
def test_the_check_notices(source):
    assert list(faults(source))
