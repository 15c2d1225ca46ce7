"""Links as Arrow columns, for any kind of DataFrame."""

import pyarrow as pa

from ibm1_spark.corpus.text import Text
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.trained import Trained


def added_names(trained: Trained, links: str = "links") -> list[str]:
    """The tokens that the links count come too, if the model makes its own."""
    return [links, *["e_tokens", "f_tokens"] * trained.splits_anew]


def aligned_columns(trained: Trained, text: Text) -> list[pa.Array]:
    decoder = Decoder.of(trained, text)
    text, links, _ = decoder.as_shown(decoder.align().links)
    positions = [pa.array(side, pa.int32()) for side in (links.i, links.j)]
    lists = [(links.starts, pa.StructArray.from_arrays(positions, ["i", "j"]))]
    for side in (text.e, text.f) if trained.splits_anew else ():
        lists.append((side.starts, pa.array(side.words, pa.string()).take(side.ids)))
    return [
        pa.ListArray.from_arrays(pa.array(starts, pa.int32()), items) for starts, items in lists
    ]
