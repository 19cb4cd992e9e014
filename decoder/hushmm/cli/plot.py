"""`hushmm plot`."""

from pathlib import Path
from typing import Any

import click

from hushmm import InputError, Recognizer, UsageError, Utterance, plot, read_inputs
from hushmm.cli.batches import channel_option
from hushmm.cli.options import Command, allow_pipes_option, option
from hushmm.cli.pictures import picture_format, save_picture
from hushmm.cli.recognizer_options import recognizer_options, setting_files
from hushmm.io.atomic import refuse_overwrite
from hushmm.io.inputs import input_paths
from hushmm.io.text import shown
from hushmm.noise.methods import DEFAULT_METHOD, METHODS
from hushmm.tools.mixing import kept_noise


@click.command(cls=Command)
@click.argument("source", metavar="INPUT")
@option("--output", "-o", type=Path, required=True, help="The picture: .png, .svg or .pdf.")
@option("--key", metavar="KEY", help="Which utterance, if INPUT has several.")
@recognizer_options
@option(
    "--compare",
    type=click.Choice(list(METHODS)),
    multiple=True,
    help="Draw this noise method too. May be repeated.",
)
@option(
    "--true-noise",
    metavar="AUDIO",
    help="The noise alone: a file, or the noise/ folder that `hushmm mix` can keep.",
)
@channel_option
@allow_pipes_option
def command(
    settings: dict[str, Any],
    source: str,
    output: Path,
    key: str | None,
    compare: tuple[str, ...],
    true_noise: str | None,
    channel: int | None,
    allow_pipes: bool,
) -> int:
    """Draw an utterance's spectrogram, words and tracked noise."""
    picture_format(output)
    utterance = _chosen(
        source, list(read_inputs([source], allow_pipes=allow_pipes, channel=channel)), key
    )
    noise = None
    if true_noise is not None:
        noises = list(read_inputs([kept_noise(true_noise)], allow_pipes=allow_pipes))
        noise = next((one for one in noises if len(noises) == 1 or one.key == utterance.key), None)
        if noise is None:
            raise UsageError(
                f"{true_noise}: it has no noise for {shown(utterance.key)}. Name that one file"
            )
    read = [*input_paths([source]), *utterance.paths, true_noise, *setting_files(settings)]
    read += noise.paths if noise else ()
    refuse_overwrite([output], read)

    first = Recognizer(**settings)
    method = settings.get("enhance") or settings.get("noise", DEFAULT_METHOD)
    own_label = getattr(method, "name", method)
    results = {own_label: first.decode(utterance)}
    for name in compare:
        label = f"{name}, default" if name == own_label else name
        settings["noise"] = name
        results[label] = Recognizer(**settings).decode(utterance)
    save_picture(plot(utterance, results, first.model, noise), output)
    return 0


def _chosen(source: str, utterances: list[Utterance], key: str | None) -> Utterance:
    matches = [utterance for utterance in utterances if key in (None, utterance.key)]
    if len(matches) == 1:
        return matches[0]
    if not utterances:
        raise InputError(f"{source}: it holds no utterance")
    problem = "several utterances" if key is None else f"no utterance {shown(key)}"
    raise UsageError(
        f"{source}: it has {problem}. Choose one with --key, such as {shown(utterances[0].key)}"
    )
