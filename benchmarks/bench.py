"""What the benchmarks share: their data, the peers' environment, and printing tables."""

import argparse
import json
import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from itertools import islice
from pathlib import Path

import psutil
from measure import Measurement, measure

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
IBM1 = [sys.executable, "-m", "ibm1_spark"]
PEERS = ["sil-thot==3.5.3", "eflomal==2.0.0"]

Part = Callable[..., None]  # of a benchmark; it prints one table


@dataclass(frozen=True)
class Bench:
    data: Path  # holds gold/ and corpora/; see docs/performance.md
    work: Path
    release: Path | None  # a checkout of another release, to compare with

    def corpus(self, name: str) -> Path:
        return self.data / "gold" / f"{name}.txt"

    def gold(self, name: str) -> Path:
        return self.data / "gold" / f"{name}.gold"

    def lines(self, name: str, label: str, *selection: int | None) -> Path:
        """Some lines of a corpus, chosen as by islice."""
        path = self.work / f"{name}-{label}.txt"
        with self.corpus(name).open("rb") as whole:
            path.write_bytes(b"".join(islice(whole, *selection)))
        return path

    def train(self, corpus: Path, *options: object, cores: int | None = None) -> Measurement:
        """Into work/run."""
        allowed = sorted(os.sched_getaffinity(0))
        pin = (lambda: os.sched_setaffinity(0, allowed[:cores])) if cores else None
        command = [*IBM1, "train", corpus, "--out", self.work / "run", "--overwrite", *options]
        return measure(command, prepare=pin)

    def train_with_release(self, corpus: Path, *options: object) -> Measurement:
        """Into work/release. Without --release, this checkout stands in."""
        command = [*IBM1, "train", corpus, "--out", self.work / "release", "--overwrite", *options]
        return measure(command, prepare=lambda: os.chdir(self.release or ROOT))

    def keep(self, run: str, name: str) -> Path:
        shutil.rmtree(self.work / name, ignore_errors=True)
        return (self.work / run).rename(self.work / name)

    def hansards_tenth(self) -> Path:
        return self.lines("hansards", "tenth", 113_055)

    @property
    def links(self) -> Path:
        return self.work / "run" / "alignments.txt"

    def metrics(self, run: str = "run") -> dict:
        return json.loads((self.work / run / "metrics.json").read_text())

    def aer(self, links: Path, name: str) -> float:
        command = [*IBM1, "evaluate", str(links), str(self.gold(name)), "--json"]
        return 100 * json.loads(subprocess.check_output(command))["aer"]

    def peer_links(self, peer: str, corpus: Path) -> Path:
        """eflomal's are symmetrized by grow-diag-final-and."""
        return self.work / f"{peer}-{corpus.stem}.{'both' if peer == 'eflomal' else 'forward'}"

    def run_peer(self, peer: str, corpus: Path) -> Measurement:
        python, links = self.work / "peers" / "bin" / "python", self.peer_links(peer, corpus)
        if not python.exists():
            subprocess.run([sys.executable, "-m", "venv", python.parent.parent], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PEERS], check=True)
        result = measure([python, HERE / "peer.py", peer, corpus, links.with_suffix("")])
        if peer == "eflomal":
            sides = [links.with_suffix(f".{direction}") for direction in ("forward", "reverse")]
            measure([*IBM1, "symmetrize", *sides, "--out", links, "--overwrite"])
        return result


def start(description: str | None, *parts: Part) -> tuple[Bench, list[Part]]:
    """Read the command line and name the machine. Returns the parts that were asked for."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder with gold/ and corpora/")
    parser.add_argument("--only", nargs="+", choices=named, default=list(named))
    parser.add_argument("--work", type=Path, default=HERE / ".work")
    parser.add_argument("--release", type=Path, help="a checkout of a release to compare with")
    args = parser.parse_args()
    args.work.mkdir(parents=True, exist_ok=True)
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    print(_machine())
    bench = Bench(args.data.resolve(), args.work.resolve(), args.release)
    return bench, [named[name] for name in args.only]


def _machine() -> str:
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = psutil.virtual_memory().total / 2**30
    java = subprocess.check_output(["java", "--version"], text=True).split()[1]
    packages = ", ".join(f"{name} {version(name)}" for name in ("pyspark", "numba"))
    return (
        f"{len(os.sched_getaffinity(0))} cores of {processor[0] if processor else 'a processor'}, "
        f"{memory:.0f} GiB; Python {platform.python_version()}, Java {java}, {packages}"
    )


def shared_links(these: Path, those: Path) -> float:
    """The share of all links that both files have."""
    both = either = 0
    with these.open() as first, those.open() as second:
        for a, b in zip(first, second, strict=True):
            x, y = set(a.split()), set(b.split())
            both, either = both + len(x & y), either + len(x | y)
    return both / either


def heading(*columns: str) -> None:
    print()
    row(*columns)
    print("|" + "---|" * len(columns), flush=True)


def row(*cells: object) -> None:
    shown = (f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(shown) + " |", flush=True)


def cost(result: Measurement) -> str:
    return f"{result.seconds:.1f} s, {result.peak_mb:,.0f} MB"
