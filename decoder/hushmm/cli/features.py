"""`hushmm features`."""

from typing import Any

import click

from hushmm import Recognizer, UsageError, extract_features
from hushmm.cli.batches import batch_options, guarded_inputs
from hushmm.cli.options import Command, inputs_argument, option
from hushmm.cli.recognizer_options import recognizer_options, setting_files
from hushmm.cli.report import Bar, Tally
from hushmm.features.config import flag
from hushmm.io.kaldi import MatrixWriter


@click.command(cls=Command)
@inputs_argument
@option(
    "--output",
    "-o",
    metavar="WSPECIFIER",
    required=True,
    help="ark:FILE, ark,t:FILE or ark,scp:FILE.ark,FILE.scp",
)
@option("--config", metavar="FILE", help="An mfcc.conf, in place of the model's front end.")
@recognizer_options
@batch_options
def command(
    inputs: list[str],
    output: str,
    config: str | None,
    settings: dict[str, Any],
    allow_pipes: bool,
    **batch: Any,
) -> int:
    """Write static cepstra as a Kaldi archive.

    With --enhance they are cleaned, for any recogniser. The options of decoding apply only then.
    """
    model = settings.get("model")
    if "enhance" in settings:
        model = Recognizer(**settings, keep_noise_track=False)
    elif unused := sorted(settings.keys() - {"model"}):
        raise UsageError(
            f"options of decoding, such as {flag(unused[0])}, have no effect without --enhance"
        )
    writer, tally = MatrixWriter(output, allow_pipes), Tally()
    others = [*setting_files(settings), *filter(None, [config])]
    utterances = guarded_inputs(inputs, allow_pipes, writer.paths, others)
    with writer, Bar("analysing") as bar:
        for result, values in extract_features(
            utterances, model, config=config, progress=bar.update, **batch
        ):
            if not result.error:
                with bar.out_of_the_way():
                    writer.write(result.key, values)
            tally.add(result)
    return tally.finish()
