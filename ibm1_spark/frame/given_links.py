"""Put each block of a corpus together with its links from a file."""

from collections.abc import Callable
from functools import partial

from ibm1_spark.alignment.link_files import (
    LinkSpool,
    SpooledLinks,
    check_pairs,
    fitted_lines,
    links_at,
)
from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.parsing import LinkFile, is_plain_pharaoh
from ibm1_spark.alignment.word_links import given_links_of_tokens
from ibm1_spark.corpus.files.textfile import split_lines
from ibm1_spark.corpus.splits import ByteRange
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.datasets import Dataset, Key
from ibm1_spark.frame.runners.first_pass import Loaded
from ibm1_spark.frame.runners.pairs import Runner
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.storage.folders import File, Readable
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.text.blocks import Block
from ibm1_spark.text.texts import Text


def with_links(
    engine: Engine, blocks: Dataset[Block], loaded: Loaded, links: str | LinkFile, scratch: Scratch
) -> Dataset[tuple[Block, Links]]:
    """Give each block its links.

    Executors parse lines of i-j at a URI, and the driver parses any others.
    """
    first_pairs, pairs = loaded.first_pairs, loaded.tally.pairs
    if isinstance(links, str):
        location = links_at(links, scratch)
        firsts = list(first_pairs.values())
        if remote := engine.files.lines_of(location, firsts, is_plain_pharaoh, scratch):
            check_pairs(location, remote[0], pairs)
            both = engine.join_by_block(blocks, list(first_pairs), remote[1], _for_its_block)
            return engine.transform(both, _parsed)
    spooled = SpooledLinks.of(links, pairs, scratch, engine.files.share)
    return engine.transform(blocks, partial(_from_the_spool, spooled, first_pairs))


def moved_to_tokens(
    links: SpooledLinks,
    runner: Runner,
    rules: TextRules,
    scratch: Scratch,
    share: Callable[[File], Readable],
) -> SpooledLinks:
    """Where links count the words between spaces, give each to the cores of its two words."""
    if not rules.splits_words:
        return links
    spool = LinkSpool(scratch)
    for some in runner.over_texts(partial(_of_tokens, links, runner.first_pairs)):
        spool.add(some)
    return spool.finished(links.rest, Links.join([])).shared(share)


def _of_tokens(links: SpooledLinks, first_pairs: dict[Key, int], key: Key, text: Text) -> Links:
    first = first_pairs[key]
    own = links.part(first, first + len(text))
    return given_links_of_tokens(links.rest.name, own, first, text, only_cores=True)


def _for_its_block(
    block: int, run: tuple[int, ByteRange]
) -> list[tuple[int, tuple[int, ByteRange]]]:
    return [(block, run)]


def _parsed(key: Key, both: tuple[Block, list[tuple[int, ByteRange]]]) -> tuple[Block, Links]:
    block = both[0]
    parts = []
    first = 0
    for _, span in sorted(both[1], key=lambda run: run[0]):
        lines = split_lines(span.read())[0]
        parts.append(
            fitted_lines(span.name, lines, span.first_line, block.part(first, first + len(lines)))
        )
        first += len(lines)
    return block, Links.join(parts)


def _from_the_spool(
    links: SpooledLinks, first_pairs: dict[Key, int], key: Key, block: Block
) -> tuple[Block, Links]:
    return block, links.fitted(first_pairs[key], block)
