"""python -m hadoop_cluster start|stop FOLDER. `make cluster` and `make cluster-stop` call this."""

import argparse
import os
import shutil
from pathlib import Path

from hadoop_cluster.servers import BUCKET, USER, Cluster

parser = argparse.ArgumentParser(prog="python -m hadoop_cluster")
parser.add_argument("action", choices=["start", "stop"])
parser.add_argument("folder", type=Path, help="for the servers' settings, logs and data")
args = parser.parse_args()
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

is_ours = (args.folder / "processes.json").exists()
if args.folder.exists() and not is_ours and any(args.folder.iterdir()):
    parser.error(f"{args.folder} holds other files than a cluster's")
if is_ours:
    earlier = Cluster(args.folder).processes
    if args.action == "start" and earlier.running():
        parser.error("the cluster is running already; `make cluster-stop` ends it")
    earlier.kill_all()
    shutil.rmtree(args.folder)
if args.action == "start":
    Cluster(args.folder).start()
    print(f"HDFS, YARN and S3 are running. You can write to /user/{USER} and s3a://{BUCKET}.")
    print(f"To use them in this shell, run: . {args.folder}/activate")
