"""Read what a job did from Spark's event log."""

import json
import os
from collections import defaultdict
from pathlib import Path
from typing import Any

Event = dict[str, Any]

# With these settings and spark.eventLog.dir, a job writes one plain file of events.
EVENT_LOG = (
    "spark.eventLog.enabled=true",
    "spark.eventLog.compress=false",
    "spark.eventLog.rolling.enabled=false",
    "spark.eventLog.logBlockUpdates.enabled=true",
)


def logging_to(folder: str) -> dict[str, str]:
    """Return an environment in which a job writes its event log to this folder."""
    lines = (f"{setting}\n" for setting in (*EVENT_LOG, f"spark.eventLog.dir={folder}"))
    Path(folder, "spark-defaults.conf").write_text("".join(lines))
    return os.environ | {"SPARK_CONF_DIR": folder}


def events_in(log: Path) -> list[Event]:
    return [json.loads(line) for line in log.read_text().splitlines()]


def stored_mb(events: list[Event], kind: str) -> float:
    """Add up all blocks of a kind, "rdd" or "broadcast", however long they last.

    A block that goes from memory to disk is reported with both sizes, and counts once.
    """
    sizes = defaultdict[str, int](int)
    for event in events:
        if block := event.get("Block Updated Info"):
            size = max(block["Memory Size"], block["Disk Size"])
            sizes[block["Block ID"]] = max(sizes[block["Block ID"]], size)
    return sum(size for name, size in sizes.items() if name.startswith(kind)) / 1e6
