"""Write one file as executors do, without Spark."""

from contextlib import contextmanager

from ibm1_spark.engines.files import EngineFiles
from ibm1_spark.frame.output.blocks import FragmentOutput
from ibm1_spark.frame.output.staging import PendingFragments
from ibm1_spark.storage.folders import File


@contextmanager
def written_in_fragments(folder, name):
    output = FragmentOutput(name, File(folder, f".{name}.parts"))
    yield output
    pending = PendingFragments(output, EngineFiles())
    pending.stage()
    pending.commit()
    pending.clear_up()
