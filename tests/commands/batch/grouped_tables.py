"""Tables whose groups have the same e words, and translate them differently."""

import csv
import json
import random
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from helpers import translated_pairs, write, write_pairs

SIZES = {"de": 400, "fr": 250, "pt-BR": 300}


def rows_of(sizes=SIZES, seed=0):
    """In a shuffled order, so that every block has pairs of every group."""
    rows = []
    for number, (lang, size) in enumerate(sizes.items()):
        for e, f in translated_pairs(seed, size, words=40)[0]:
            f = [word[number % 7 :] + word[: number % 7] + "z" * (number // 7) for word in f]
            rows.append({"lang": lang, "src": " ".join(e), "tgt": " ".join(f)})
    random.Random(seed).shuffle(rows)
    return [{"id": k} | row for k, row in enumerate(rows)]


def alone(rows, lang, path):
    pairs = [(row["src"].split(), row["tgt"].split()) for row in rows if row["lang"] == lang]
    return write_pairs(path, pairs)


def saved(rows, form):
    """Save the rows in the working folder, and return the table's name."""
    if form == "jsonl":
        return write("t.jsonl", "".join(json.dumps(row) + "\n" for row in rows))
    if form == "csv":
        with open("t.csv", "w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        return Path("t.csv")
    if form == "partitions":
        pq.write_to_dataset(pa.Table.from_pylist(rows), "t", ["lang"], use_threads=False)
        return Path("t")
    pq.write_table(pa.Table.from_pylist(rows), "t.parquet", row_group_size=100)
    return Path("t.parquet")


def rows_in(path):
    if Path(path).suffix == ".jsonl":
        return [json.loads(line) for line in Path(path).read_text().splitlines()]
    return pq.read_table(path).to_pylist()


def links_of(row):
    return {(x["i"], x["j"]) if isinstance(x, dict) else tuple(x) for x in row["links"]}
