"""`ibm1 tune`."""

from argparse import Namespace

from ibm1_spark.alignment.evaluate import read_gold
from ibm1_spark.cli.parser import settings_of
from ibm1_spark.engines.context import engine_context
from ibm1_spark.errors import InputError
from ibm1_spark.runs.tune import tuned
from ibm1_spark.saving.model_files import open_model, saving
from ibm1_spark.storage.locations import child, same_form


def tune(args: Namespace) -> None:
    settings = settings_of(args)
    if same_form(args.out) in (same_form(args.model), same_form(child(args.model, "model"))):
        raise InputError(f"{args.out}: that is the model itself; change --out")
    with engine_context(settings, prefer_spark=False) as context, context.scratch() as scratch:
        scratch.check_output(args.out)
        with saving(args.out, args.overwrite, scratch) as save:
            trained, gold = open_model(args.model, scratch), read_gold(args.gold, settings, scratch)
            corpus = context.open(args.corpus, trained.reading(settings), scratch)
            trained, metrics = tuned(trained, corpus, gold, context.engine, settings, scratch)
            save(trained)
    before, after = (f"{100 * metrics[f'aer_{when}']:.2f}%" for when in ("before", "after"))
    print(f"AER {before} before and {after} after, cross-validated on {metrics['pairs']:,} pairs")
