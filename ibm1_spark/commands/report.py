"""The job `report`."""

import logging
from typing import Any

from ibm1_spark.alignment.evaluate import check_coverage, evaluate, read_gold
from ibm1_spark.alignment.link_files import read_links
from ibm1_spark.applying.decode_tasks import ALIGNMENTS
from ibm1_spark.errors import InputError
from ibm1_spark.fitting.batch import INDEX
from ibm1_spark.job import Location, file_job, located
from ibm1_spark.output.run_folder import METRICS, REPORT, read_metrics
from ibm1_spark.report.page import index_page, report_page
from ibm1_spark.report.samples import SAMPLES, read_samples, with_gold
from ibm1_spark.saving.model_files import MODEL, open_model
from ibm1_spark.settings import Settings, make_settings
from ibm1_spark.storage.locations import child
from ibm1_spark.storage.publishing import output_file
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)


def report(dir: Location, **options: Any) -> None:
    """Write the report of a finished run again, or those of a batch and its index."""
    settings, location = make_settings(options, ["gold", "master"]), located(dir).rstrip("/")
    with file_job(settings) as job:
        scratch, folder = job.scratch, job.scratch.open_folder(located(dir))
        runs = [name for name in sorted(folder.names()) if METRICS in folder.names(name)]
        if METRICS in folder.names() or not runs:
            _report_run(location, settings, scratch)
        elif settings.gold:
            raise InputError(f"{location}: a batch; give --gold with the folder of one corpus")
        else:
            rows = [(n, _report_run(child(location, n), settings, scratch), None) for n in runs]
            _write(f"{location}/{INDEX}", index_page(rows), scratch)


def _report_run(location: str, settings: Settings, scratch: Scratch) -> dict[str, Any]:
    metrics = read_metrics(scratch.open_folder(location), scratch)
    trained = open_model(f"{location}/{MODEL}", scratch)
    samples = read_samples(scratch.fetch(f"{location}/{SAMPLES}"), f"{location}/{SAMPLES}")
    if settings.gold:
        if metrics.get("signature", {}).get("settings", {}).get("format") == "words":
            raise InputError(f"{location}: --format words keeps no positions to score")
        gold = read_gold(settings.gold, settings, scratch)
        check_coverage(gold, location, metrics["pairs"])
        links = read_links(f"{location}/{ALIGNMENTS}", scratch, most=gold.links.pairs)
        metrics |= evaluate(links.covering(gold.links.pairs), gold)
        samples = with_gold(samples, None if trained.counts_subwords else gold)
    _write(f"{location}/{REPORT}", report_page(trained, metrics, samples), scratch)
    return metrics


def _write(location: str, page: str, scratch: Scratch) -> None:
    with output_file(location, True, scratch) as file:
        file.write(page.encode(errors="replace"))
    log.info("wrote %s", location)
