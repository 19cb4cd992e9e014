"""`hushmm rescore`."""

from functools import partial
from typing import Any

import click

from hushmm import Recognizer, read_nbest
from hushmm.cli.batches import batch_options, output_options, write_results
from hushmm.cli.options import LISTS, Command, inputs_argument, option
from hushmm.cli.recognizer_options import recognizer_options, setting_files
from hushmm.outputs.nbest import nbest_outputs, nbest_paths


@click.command(cls=Command)
@inputs_argument
@option("--nbest-dir", metavar="DIR", required=True, help="The lists to rank.")
@option(
    "--symbols",
    metavar="FILE",
    section=LISTS,
    help="The words.txt of the lists' ids. [default: in DIR]",
)
@option(
    "--extra-costs",
    metavar="FILE",
    section=LISTS,
    help="Costs of your own: `KEY-RANK COST` for each entry.",
)
@recognizer_options
@batch_options
@output_options
@option("--ranked-dir", metavar="DIR", section=LISTS, help="Write the lists in their new order.")
def command(
    inputs: list[str],
    settings: dict[str, Any],
    nbest_dir: str,
    symbols: str | None,
    extra_costs: str | None,
    ranked_dir: str | None,
    **options: Any,
) -> int:
    """Rank N-best lists again, and print each one's best.

    Each hypothesis is scored with a noise track of its own. Its language cost comes from the
    table lm_cost, unless that is missing or --grammar or --word-penalty is given.
    """
    recognizer = Recognizer(**settings, keep_noise_track=False)
    lists = read_nbest(
        nbest_dir,
        symbols=symbols,
        extra_costs=extra_costs,
        language_costs=settings.keys().isdisjoint({"grammar", "word_penalty"}),
    )
    tables = [] if ranked_dir is None else nbest_outputs(ranked_dir, recognizer.words, None)
    read = [
        *setting_files(settings),
        *nbest_paths(nbest_dir),
        *filter(None, [symbols, extra_costs]),
    ]
    rescore = partial(recognizer.rescore_all, lists=lists)
    return write_results(rescore, inputs, tables, read, **options)
