"""spark-submit entry point. It takes the arguments of `ibm1 score`."""

import sys
from pathlib import Path

# In a checkout the package lies beside this folder, and need not be installed.
sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from ibm1_spark.cli import main

if __name__ == "__main__":
    sys.exit(main(["score", *sys.argv[1:]]))
