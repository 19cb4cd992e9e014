"""`hushmm mix`."""

from typing import Any

import click

from hushmm import mix
from hushmm.cli.batches import channel_option
from hushmm.cli.options import Command, allow_pipes_option, option
from hushmm.cli.report import Bar, say


def _periods(_: click.Context, __: click.Parameter, text: str) -> tuple[float, float]:
    first, colon, last = text.partition(":")
    try:
        return float(first), float(last if colon else first)
    except ValueError:
        raise click.BadParameter("give seconds, such as 10, or 30:10 for a sweep.") from None


@click.command(cls=Command, context_settings={"show_default": True})
@click.argument("data")
@option(
    "--output", "-o", "output_dir", metavar="DIR", required=True, help="The new data directory."
)
@option("--noise", metavar="AUDIO", required=True, help='A recording of noise, or "white".')
@option("--snr", "snr_db", type=float, metavar="DB", required=True, help="Of the whole set.")
@option(
    "--swing",
    "swing_db",
    default=0.0,
    metavar="DB",
    help="Let the noise's level follow a sine, this far up and down.",
)
@option(
    "--period",
    "period_s",
    default="10",
    metavar="S[:S]",
    callback=_periods,
    help="The sine's period, or its periods at the start and at the end.",
)
@option("--phase", default=0.0, metavar="P", help="Where the sine starts, from 0 to 1 of a cycle.")
@option("--lead-in", "lead_in_s", default=0.3, metavar="S", help="Noise before each utterance.")
@option("--seed", default=0, metavar="N", help="Chooses where the noise starts.")
@option("--keep-noise", is_flag=True, help="Also write the noise under each utterance.")
@channel_option
@allow_pipes_option
def command(data: str, **settings: Any) -> None:
    """Add noise to recordings, to measure errors under it.

    DATA is what `train` or `decode` takes. One unbroken track of noise is laid under all of it.
    """
    with Bar("mixing") as bar:
        folder = mix(data, **settings, progress=bar.update)
    say(f"wrote {folder}. Its noise.wav can serve as a --noise-sample.")
