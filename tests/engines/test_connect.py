"""Spark Connect, against a server on loopback. A client changes its process, so it has its own."""

import socket
import subprocess
import sys

import pytest
from helpers import FRENCH, spark_session

CLIENT = """
import sys
import ibm1_spark
from ibm1_spark.ml import WordAligner, WordAlignerModel
from pyspark.sql import SparkSession

spark = SparkSession.builder.remote(sys.argv[1]).getOrCreate()
rows = [(1, "the red car", "la voiture rouge"), (2, None, "x")]
frame = spark.createDataFrame(rows, "id int, e string, f string").coalesce(1)
for row in ibm1_spark.train(sys.argv[2], model="hmm").align_corpus(frame).collect():
    print(row.id, [tuple(link) for link in row.links])
model = WordAlignerModel(ibm1_spark.train(sys.argv[2], model="hmm"), outputCol="found")
model.save("saved")
model.write().overwrite().save("saved")
print([tuple(link) for link in WordAlignerModel.load("saved").transform(frame).first().found])
for train in (ibm1_spark.train, WordAligner().fit, lambda _: ibm1_spark.train(rows, spark=spark)):
    try:
        train(frame)
    except ibm1_spark.InputError as error:
        print(error)
spark.stop()
"""


@pytest.mark.slow
def test_a_model_is_applied_and_saved_and_training_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    server = {
        "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
    }
    with spark_session("local[1]", tmp_path, server):
        command = [sys.executable, "-c", CLIENT, f"sc://127.0.0.1:{port}", FRENCH]
        lines = subprocess.check_output(command, text=True, cwd=tmp_path, timeout=200).splitlines()
    assert lines[:2] == ["1 [(0, 0), (1, 2), (2, 1)]", "2 []"]
    assert lines[2] == "[(0, 0), (1, 2), (2, 1)]"
    assert len(lines) == 6 and all("needs RDDs" in x and "spark-submit" in x for x in lines[3:])
