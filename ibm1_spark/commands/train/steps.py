"""The steps of one run of training, each of which leaves the next what it needs."""

import contextlib
import logging
from dataclasses import dataclass
from typing import Any

from ibm1_spark.alignment.evaluate import check_coverage, describe, evaluate
from ibm1_spark.commands.train.corpus import IndexedCorpus, fit, prepare
from ibm1_spark.commands.train.encoder_sample import with_fitted_encoder
from ibm1_spark.commands.train.inputs import RunInputs
from ibm1_spark.commands.train.link_output import write_links
from ibm1_spark.commands.train.metrics import now, training_metrics
from ibm1_spark.commands.train.run_folder import SKIPPED, RunFolder
from ibm1_spark.commands.train.samples import candidates, with_gold
from ibm1_spark.corpus.spark_frame import FrameCorpus
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.attempts import claim
from ibm1_spark.engines.context import EngineContext
from ibm1_spark.frame.link_writing import Decode
from ibm1_spark.options.settings import Settings
from ibm1_spark.saving.checkpoints import Checkpoints, OtherInputError, OtherRunError
from ibm1_spark.saving.model_files import in_own_folder
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.system.activity import working_on
from ibm1_spark.system.allocator import give_back_memory
from ibm1_spark.text.survey import describe_skipped
from ibm1_spark.training.loop import State

log = logging.getLogger(__name__)

ENTRIES_A_BYTE = 0.5  # of text, as a guess at the table before the text is read


@dataclass
class Steps:
    """The steps of one run, in the order in which they are taken."""

    context: EngineContext
    scratch: Scratch
    inputs: RunInputs
    out: RunFolder | None
    follows_input: bool = False  # --resume starts again for other input, and does not refuse it
    checkpoints: Checkpoints | None = None
    resumed: tuple[Trained, State] | None = None  # from a checkpoint

    def look_at_earlier_work(self) -> dict[str, Any] | None:
        """Load a checkpoint to go on from. If this run is finished already, return its metrics."""
        out, inputs, settings = self.out, self.inputs, self.inputs.priors.settings
        if not out:
            return None
        out.protect(inputs.corpus)
        self.checkpoints = out.checkpoints(inputs.training_signature)
        try:
            if (settings.resume or out.is_retried) and self.checkpoints.exist():
                self.resumed = _resumable(self.checkpoints, settings)
            elif settings.resume and not settings.overwrite:
                metrics = out.finished_run(inputs.signature)
                if not isinstance(inputs.corpus, FrameCorpus):  # whose rows no signature has
                    return metrics
        except OtherInputError:
            if not self.follows_input:
                raise
            log.info("its input has changed, so it is trained again")
        return None

    def begin(self, cleanup: contextlib.ExitStack) -> None:
        if self.out:
            cleanup.callback(self.out.tidy)
            cleanup.callback(self.context.release)  # first, as a running task would stage more
            self.out.begin(self.inputs.signature)

    def work(self, for_another_job: bool = False) -> tuple[Trained | None, dict[str, Any]]:
        """Do all but publish. A sharded model is not returned if the run's folder has it."""
        prepared = self.read(for_another_job)
        prepared, trained, metrics = self.train(prepared)
        trained = self.save(prepared, trained)
        self.align(prepared, trained, metrics)
        return None if self.out and prepared.is_sharded else trained, metrics

    def read(self, for_another_job: bool) -> IndexedCorpus:
        """Read the corpus on the engine, which starts now, and number its words."""
        inputs, out, engine = self.inputs, self.out, self.context.engine
        settings, text_rules = inputs.priors.settings, None
        engine.share.hold(inputs.corpus.size * ENTRIES_A_BYTE)
        if self.resumed:  # the checkpoint's text rules and schedule hold
            saved = self.resumed[0]
            text_rules = saved.indexer.text_rules
            first = saved.settings.get("ibm1_iterations")
            settings = settings.with_schedule(first, saved.settings.get("iterations"))
        if inputs.encoder:
            engine.workers.expect_encoder(inputs.encoder.memory)
        skipped = self.scratch.new_path()
        with skipped.open("w", encoding="utf-8", errors="replace") as listing:
            print("pair", "file", "line", "cause", sep="\t", file=listing)
            prepared = prepare(
                engine,
                inputs.corpus,
                settings,
                staging=out.folder if out else None,
                listing=listing,
                text_rules=text_rules,
                earlier=inputs.priors.earlier,
                for_another_job=for_another_job,
            )
        tally = prepared.loaded.tally
        if out and tally.causes:
            out.add({SKIPPED: skipped})
        if inputs.gold:
            check_coverage(inputs.gold, inputs.corpus.name, tally.pairs)
        return prepared

    def train(self, prepared: IndexedCorpus) -> tuple[IndexedCorpus, Trained, dict[str, Any]]:
        """Run EM. Return the corpus with its kind of table, the model and the metrics so far."""
        inputs, settings = self.inputs, self.inputs.priors.settings
        if self.checkpoints and not self.resumed:
            self.checkpoints.clear()
        if self.out:
            claim(self.out.folder)
        if not settings.alignments:
            prepared = prepared.with_table(self.scratch, resuming=bool(self.resumed))
        entries = dictionary_use = None
        if dictionary := inputs.priors.dictionary:
            entries, dictionary_use = dictionary.entries(prepared.untrained, settings)
        trained, state = fit(prepared, self.scratch, self.checkpoints, self.resumed, entries)
        self.resumed = None  # to free its tables
        if inputs.encoder:
            trained = with_fitted_encoder(trained, inputs.encoder, prepared.runner(self.scratch))

        metrics = training_metrics(inputs.corpus, prepared, state)
        metrics["signature"] = inputs.signature
        if dictionary_use:
            metrics["dictionary"] = dictionary_use
        if trained.encoder:
            metrics["encoder"] = trained.encoder.description()
        return prepared, trained, metrics

    @working_on(step="saving the model")
    def save(self, prepared: IndexedCorpus, trained: Trained) -> Trained:
        """Stage the model. A sharded one is read from its files from here on."""
        if self.out:
            self.out.reserve()
            return self.out.add_model(trained, prepared.engine)
        return in_own_folder(trained) if prepared.is_sharded else trained

    @working_on(step="aligning")
    def align(self, prepared: IndexedCorpus, trained: Trained, metrics: dict[str, Any]) -> None:
        """Decode the corpus, stage the links and the report, and add the scores to `metrics`."""
        out, gold = self.out, self.inputs.gold
        if not (out or gold):
            return
        settings, tally = prepared.problem.settings, prepared.loaded.tally
        give_back_memory()
        task = Decode(
            trained,
            settings.format,
            prepared.loaded.first_pairs,
            gold_pairs=gold.links.pairs if gold else 0,
            with_tokenized=trained.splits_anew or tally.changed_tokens,
            sampler=candidates,
        )
        runner = prepared.runner(self.scratch)
        written = write_links(self.context, runner, task, out.folder if out else None)
        if gold:
            metrics.update(evaluate(written.head, gold, settings))
            log.info("%s", describe(metrics, tally.pairs))
        if out:
            out.add(written.files)
            counts_other_tokens = trained.counts_subwords or tally.has_gaps
            samples = with_gold(written.samples, None if counts_other_tokens else gold)
            out.add_results(trained, metrics, samples)

    def publish(self, metrics: dict[str, Any]) -> None:
        if self.out:
            metrics["finished"] = now()
            if application := self.context.engine.application:
                metrics["application"] = application
            self.out.publish(metrics)
            aligned = f"aligned {metrics['pairs']:,} pairs in {metrics['seconds']:.1f} s"
            skipped = describe_skipped(metrics["skipped_by_cause"])
            log.info("%s; %s; wrote %s", aligned, skipped, self.out.folder.location)


def _resumable(checkpoints: Checkpoints, settings: Settings) -> tuple[Trained, State] | None:
    try:
        return checkpoints.load()
    except OtherRunError as refusal:
        if not settings.overwrite:
            raise
        log.warning("%s, so this run starts again", str(refusal).rpartition("; ")[0])
        return None
