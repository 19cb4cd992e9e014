"""`hushmm decode`."""

from collections.abc import Callable, Iterator
from typing import Any

import click

from hushmm import Recognizer, Result, UsageError
from hushmm.cli.batches import batch_options, output_options, write_results
from hushmm.cli.options import CHOICES, LISTS, Command, inputs_argument, option
from hushmm.cli.recognizer_options import recognizer_options, setting_files

DEFAULT_NBEST = 10


@click.command(cls=Command)
@inputs_argument
@recognizer_options
@option(
    "--min-confidence",
    default=0.0,
    metavar="P",
    help="Print only the key of an utterance whose confidence is lower. [default: 0]",
)
@batch_options
@output_options
@option(
    "--nbest",
    type=int,
    metavar="N",
    section=LISTS,
    help=f"Find the N best word strings. [default: {DEFAULT_NBEST} with --nbest-dir]",
)
@option("--nbest-dir", metavar="DIR", section=LISTS, help="Write them as Kaldi's tables.")
@option(
    "--save-transforms",
    metavar="DIR",
    section=CHOICES,
    help="Write what --adapt has learnt about each speaker, for --transforms.",
)
def command(
    inputs: list[str],
    settings: dict[str, Any],
    min_confidence: float,
    nbest: int | None,
    nbest_dir: str | None,
    save_transforms: str | None,
    **options: Any,
) -> int:
    """Print the words of each utterance.

    INPUT is an audio file, a folder or a CSV of them, a Kaldi data directory or an rspecifier
    (ark:FILE, scp:FILE). Each line that is printed has a key and then its words.
    """
    if nbest is None:
        nbest = 1 if nbest_dir is None else DEFAULT_NBEST
    if nbest > 1 and nbest_dir is None and options["json"] is None:
        raise UsageError("the N-best lists need somewhere to go. Add --nbest-dir or --json")
    # A search for one path keeps neither its alignment nor its costs apart.
    n_searched = 2 if nbest == 1 and nbest_dir is not None else nbest
    recognizer = Recognizer(
        **settings, min_confidence=min_confidence, nbest=n_searched, keep_noise_track=False
    )
    tables = []
    if nbest_dir is not None:
        from hushmm.outputs.nbest import nbest_outputs

        tables = nbest_outputs(nbest_dir, recognizer.words, nbest)
    decode: Callable[..., Iterator[Result]] = recognizer.decode_all
    if save_transforms is not None:
        from hushmm.cli.transforms import saving_transforms

        decode = saving_transforms(decode, save_transforms, settings)
    return write_results(decode, inputs, tables, setting_files(settings), **options)
