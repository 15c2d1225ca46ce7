"""Write the report of a run that is already in its folder."""

import logging
from typing import Any

from ibm1_spark.alignment.evaluate import check_coverage, evaluate, read_gold
from ibm1_spark.alignment.link_files import read_links
from ibm1_spark.commands.train.page import report_page
from ibm1_spark.commands.train.page_files import write_page
from ibm1_spark.commands.train.run_folder import REPORT, read_metrics
from ibm1_spark.commands.train.samples import SAMPLES, read_samples, with_gold
from ibm1_spark.errors import InputError
from ibm1_spark.frame.link_writing import ALIGNMENTS
from ibm1_spark.frame.output.outputs import Outputs
from ibm1_spark.options.settings import Settings
from ibm1_spark.saving.model_files import MODEL, open_model
from ibm1_spark.storage.locations import child
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)


def write_report(
    outputs: Outputs, settings: Settings, scratch: Scratch, location: str
) -> dict[str, Any]:
    """Write a run's report, and return its metrics with the scores on any gold."""
    metrics = read_metrics(scratch.open_folder(location), scratch)
    trained = open_model(f"{location}/{MODEL}", scratch)
    samples = read_samples(scratch.fetch(f"{location}/{SAMPLES}"), f"{location}/{SAMPLES}")
    if settings.gold:
        if metrics.get("signature", {}).get("settings", {}).get("format") == "words":
            raise InputError(f"{location}: --format words keeps no positions to score")
        gold = read_gold(settings.gold, settings, scratch)
        check_coverage(gold, location, metrics["pairs"])
        links = read_links(f"{location}/{ALIGNMENTS}", scratch, most=gold.links.pairs)
        metrics |= evaluate(links.covering(gold.links.pairs), gold, settings)
        samples = with_gold(samples, None if trained.counts_subwords else gold)
    write_page(outputs, child(location, REPORT), report_page(trained, metrics, samples))
    log.info("wrote %s", child(location, REPORT))
    return metrics
