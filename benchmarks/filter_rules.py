"""How many pairs with exchanged sides, or in a third language, `filter` rejects.

    python benchmarks/filter_rules.py DATA [--show N]

DATA has the folder corpora/. 2% of 5,000 pairs of each corpus are spoiled, in one way at a time,
and an hmm is trained on the spoiled pairs and on the clean ones. "Without rules" allows them all.
"""

import argparse
import random
from collections import Counter
from itertools import islice
from pathlib import Path

import ibm1_spark
from ibm1_spark.commands.filter.rule_names import FILTER_RULES as RULES

PAIRS, SPOILED = 5000, 100
NEIGHBOURS = {"fra": "spa", "spa": "fra", "ger": "fra", "chi": "hin", "hin": "ger"}


def pairs_of(data: Path, language: str, first: int, count: int) -> list[tuple[str, str]]:
    with (data / "corpora" / f"eng-{language}.txt").open(encoding="utf-8", newline="\n") as file:
        lines = [line.strip() for line in islice(file, 3 * first, 3 * (first + count))]
    return list(zip(lines[0::3], lines[1::3], strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--first", type=int, default=0, help="the first pair to take")
    parser.add_argument("--show", type=int, default=0, help="unspoiled pairs that a rule rejects")
    args, rng = parser.parse_args(), random.Random(0)
    for language, neighbour in NEIGHBOURS.items():
        clean = pairs_of(args.data, language, args.first, PAIRS)
        clean_model = ibm1_spark.train(clean, model="hmm")
        at = rng.sample(range(PAIRS), SPOILED)
        strangers = rng.sample(pairs_of(args.data, neighbour, 20_000, 20_000), SPOILED)
        for way, others in (("exchanged", [clean[k][::-1] for k in at]), ("language", strangers)):
            changed = dict(zip(at, others, strict=True))
            spoiled = [changed.get(k, pair) for k, pair in enumerate(clean)]
            own_model = ibm1_spark.train(spoiled, model="hmm")
            for name, model in (("spoiled", own_model), ("clean", clean_model)):
                found, before = (list(model.filter(spoiled, allow=x)) for x in ((), RULES))
                caught = Counter(found[k].reason for k in at if not found[k].kept)
                rest = [k for k in range(PAIRS) if k not in changed]
                now, then = (sum(not x[k].kept for k in rest) / len(rest) for x in (found, before))
                print(
                    f"{language} {way:9} {name:7} model: {caught.total():3} rejected, "
                    f"{caught[way]:3} for that reason; of the others {now:.1%}, "
                    f"without rules {then:.1%}"
                )
        newly = [found[k] for k in rest if before[k].kept and not found[k].kept]
        print(f"  newly rejected: {dict(Counter(one.reason for one in newly))}")
        for one in rng.sample(newly, min(args.show, len(newly))):
            print(f"    {one.reason}: {one.e} ||| {one.f}")


if __name__ == "__main__":
    main()
