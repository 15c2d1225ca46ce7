"""Run one C++ aligner on an `e ||| f` corpus. Runs in the peers' own environment.

    peer.py thot-ibm1 CORPUS OUT         20 iterations
    peer.py thot-fast-align CORPUS OUT   4 iterations
    peer.py eflomal CORPUS OUT           both directions, to OUT.forward and OUT.reverse

The thot models decode only the first DECODED_PAIRS pairs, to OUT.forward, which is
enough for the gold links and too little to add to their time.
"""

import argparse
from pathlib import Path

DECODED_PAIRS = 1000


def read_sides(corpus: Path) -> tuple[list[str], list[str]]:
    with corpus.open(encoding="utf-8", newline="\n") as lines:
        pairs = [line.partition("|||") for line in lines]
    return [e.strip() for e, _, _ in pairs], [f.strip() for _, _, f in pairs]


def run_thot(class_name: str, iterations: int, corpus: Path, out: str) -> None:
    import thot.alignment

    model = getattr(thot.alignment, class_name)()
    e_side, f_side = read_sides(corpus)
    for e, f in zip(e_side, f_side, strict=True):
        model.add_sentence_pair(e.split(), f.split())
    model.start_training()
    for _ in range(iterations):
        model.train()
    model.end_training()
    with open(f"{out}.forward", "w", encoding="utf-8") as file:
        for e, f in zip(e_side[:DECODED_PAIRS], f_side, strict=False):
            _, matrix = model.get_best_alignment(e.split(), f.split())
            links = zip(*matrix.to_numpy().nonzero(), strict=True)
            print(*(f"{i}-{j}" for i, j in links), file=file)


def run_eflomal(corpus: Path, out: str) -> None:
    import eflomal

    e_side, f_side = read_sides(corpus)
    eflomal.Aligner().align(
        e_side, f_side, links_filename_fwd=f"{out}.forward", links_filename_rev=f"{out}.reverse"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=["thot-ibm1", "thot-fast-align", "eflomal"])
    parser.add_argument("corpus", type=Path)
    parser.add_argument("out")
    args = parser.parse_args()
    if args.peer == "thot-ibm1":
        run_thot("Ibm1AlignmentModel", 20, args.corpus, args.out)
    elif args.peer == "thot-fast-align":
        run_thot("FastAlignModel", 4, args.corpus, args.out)
    else:
        run_eflomal(args.corpus, args.out)


if __name__ == "__main__":
    main()
