"""`hushmm score`."""

from typing import Literal

import click

from hushmm import score
from hushmm.cli.options import Command


@click.command(cls=Command)
@click.argument("reference", metavar="REF")
@click.argument("hypothesis", metavar="HYP")
@click.option(
    "--mode",
    type=click.Choice(["all", "present", "strict"]),
    default="all",
    show_default=True,
    help="An utterance that HYP lacks counts as deleted, is left out, or is an error.",
)
def command(reference: str, hypothesis: str, mode: Literal["all", "present", "strict"]) -> None:
    """Print the word error rate, as Kaldi's compute-wer does.

    REF and HYP are transcripts, in Kaldi's form or sclite's, or any DATA that `train` takes.
    Either may be "-" for standard input.
    """
    click.echo(score(reference, hypothesis, mode=mode))
