"""`hushmm train`."""

import time
import zipfile
from collections.abc import Iterator
from typing import Any

import click

from hushmm import train
from hushmm.cli.options import Command, allow_pipes_option, jobs_option, option, scheduler_option
from hushmm.cli.report import Bar, muted, say
from hushmm.io.atomic import check_writable, refuse_overwrite
from hushmm.io.inputs import input_paths
from hushmm.io.training_data import read_training_data


@click.command(cls=Command)
@click.argument("data")
@option("--output", "-o", metavar="MODEL", required=True, help="The model file to write.")
@option(
    "--lexicon",
    metavar="FILE",
    help="Pronunciations. [default: CMUdict's, or else an HMM for the whole word]",
)
@option(
    "--from",
    "start",
    metavar="MODEL",
    help="Go on from this model, such as english. A few minutes of speech are enough.",
)
@option(
    "--work",
    metavar="DIR",
    help="For many hours: train tied states and a network, in stages that resume from DIR.",
)
@option("--hours", type=float, metavar="H", help="Of scenes for the network; 0 trains none.")
@option(
    "--room",
    "rooms",
    metavar="AUDIO",
    multiple=True,
    help="Impulse responses for the network to learn. May be repeated.",
)
@option("--config", metavar="FILE", help="Front-end options, as in Kaldi's mfcc.conf.")
@option(
    "--noise-recording",
    "noises",
    metavar="AUDIO",
    multiple=True,
    help="Noise of your own to train in, beside the made-up ones. May be repeated.",
)
@option("--lda", is_flag=True, help="After --enhance, use LDA over stacked frames, not deltas.")
@option(
    "--deltas/--no-deltas",
    default=True,
    help="Without them, the HMMs hear the static cepstra alone, and make more errors.",
)
@jobs_option
@allow_pipes_option
@scheduler_option
def command(data: str, output: str, **settings: Any) -> None:
    """Train a model on clean recordings.

    DATA is a Kaldi data directory, or a folder of audio with a .txt beside each file or with one
    CSV or TSV of file names and transcripts.
    """
    started = time.perf_counter()
    check_writable(output)
    refuse_overwrite([output], _input_files(data, settings))
    with Bar("reading") as bar:
        model = train(data, **settings, progress=lambda stage, n, end: bar.update(n, end, stage))
    model.save(output)
    say(f"wrote {output}, with {len(model.words)} words, in {time.perf_counter() - started:.1f} s")


def _input_files(data: str, settings: dict[str, Any]) -> Iterator[str]:
    """A generator, since these matter only if the output exists."""
    files = [settings[name] for name in ("lexicon", "config") if settings[name]]
    named = input_paths([data, *files, *settings["noises"], *settings["rooms"]])
    # An earlier model may lie in a folder of recordings, and is no input.
    yield from (path for path in named if not zipfile.is_zipfile(path))
    with muted():
        utterances, _ = read_training_data(data, allow_pipes=settings["allow_pipes"])
    yield from (path for utterance in utterances for path in utterance.paths)
