"""Put each block of a corpus together with its links from a file."""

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
from ibm1_spark.engines.datasets import Key
from ibm1_spark.frame.runners.held import EngineRunner
from ibm1_spark.frame.runners.kept import Kept
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.text.blocks import Block
from ibm1_spark.text.texts import Text


def spooled_links(links: str | LinkFile, runner: EngineRunner) -> SpooledLinks:
    """Read the links of the runner's corpus into a file that its tasks can read."""
    return SpooledLinks.of(links, runner.tally.pairs, runner.scratch, runner.engine.files.share)


def with_links(runner: EngineRunner, links: str | LinkFile) -> Kept[tuple[Block, Links]]:
    """Give each numbered block of the runner's corpus its links.

    Executors parse lines of i-j at a URI, and the driver parses any others.
    """
    assert runner.blocks
    engine, scratch, first_pairs = runner.engine, runner.scratch, runner.first_pairs
    blocks = Kept(engine, runner.blocks, scratch)
    if isinstance(links, str):
        location = links_at(links, scratch)
        firsts = list(first_pairs.values())
        if remote := engine.files.lines_of(location, firsts, is_plain_pharaoh, scratch):
            line_count, lines = remote
            check_pairs(location, line_count, runner.tally.pairs)
            both = blocks.joined(list(first_pairs), Kept(engine, lines, scratch), _for_its_block)
            return both.kept(_parsed)
    return blocks.kept(partial(_from_the_spool, spooled_links(links, runner), first_pairs))


def moved_to_tokens(links: SpooledLinks, runner: EngineRunner, rules: TextRules) -> SpooledLinks:
    """Where links count the words between spaces, give each to the cores of its two words."""
    if not rules.splits_words:
        return links
    spool = LinkSpool(runner.scratch)
    for some in runner.over_texts(partial(_of_tokens, links, runner.first_pairs)):
        spool.add(some)
    return spool.finished(links.rest, Links.join([])).shared(runner.engine.files.share)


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
