"""PySpark's daemon for a local master, with its imports done once and before workers are forked."""

import gc
import sys


def main() -> None:
    # Spark puts its zipped sources first, and those are compiled again at every start.
    zipped = [path for path in sys.path if path.endswith((".zip", ".jar")) and "spark" in path]
    sys.path[:] = [path for path in sys.path if path not in zipped] + zipped

    import pyspark.daemon
    import pyspark.worker

    import ibm1_spark.engines.spark.engine  # noqa: F401

    gc.freeze()
    pyspark.daemon.manager()


if __name__ == "__main__":
    main()
