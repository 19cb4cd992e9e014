"""`hushmm info`."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import asdict

import click

from hushmm import Model
from hushmm.acoustic.model import DICTIONARY
from hushmm.acoustic.network import NETWORK
from hushmm.bundled import DEFAULT_MODEL
from hushmm.features.config import flag
from hushmm.features.options import FrontEndOptions
from hushmm.io.text import harmless

_MOST_NAMES = 200


@click.command()
@click.argument("model", default=DEFAULT_MODEL)
@click.option("--lexicon", is_flag=True, help="Print only its words and their phones.")
def command(model: str, lexicon: bool) -> None:
    """Describe a model.

    MODEL is a file or a bundled name, and by default the model that `decode` uses.
    """
    loaded = Model.load(model)
    lines = _lexicon(loaded) if lexicon else _description(loaded)
    click.echo(harmless("\n".join(lines)))


def _lexicon(model: Model) -> Iterator[str]:
    for word in model.words:
        for spoken in model.topology.lexicon[word]:
            yield " ".join([word, *spoken.phones])


def _description(model: Model) -> Iterator[str]:
    front_end, topology = model.front_end, model.topology
    composed = sorted(set(model.words) - {word for word, _ in topology.word_states})
    obstacle = front_end.why_not_compensable()
    rows = {
        "Audio": f"{model.sample_rate} Hz, heard from {front_end.low_freq:g} to "
        f"{front_end.high_hz:g} Hz",
        "Features": f"{front_end.num_ceps} {front_end.kind.upper()} cepstra of "
        f"{front_end.n_bands} bands, from {front_end.frame_length:g} ms every "
        f"{front_end.frame_shift:g} ms",
        "Config": " ".join(_config(front_end)),
        "Noise": f"cannot be tracked: {obstacle}" if obstacle else "can be tracked",
        "Words": _counted(model.words) if model.words else "",
        "Typed words": "any, from its dictionary or guessed" * (DICTIONARY in model.sections),
        "From phones": _counted(composed) if composed else "",
        "Phones": _counted(topology.phones[1:]),
        "States": f"{topology.n_states}{', tied by context' * (topology.contexts is not None)}",
    }
    for name, acoustics in model.acoustics.items():
        mixtures, weights = acoustics.mixtures, acoustics.weights
        rows[name.capitalize()] = (
            f"{len(mixtures.weights)} Gaussians in {mixtures.n_dims} dimensions"
            f"{' after LDA' * (acoustics.projection is not None)}; acoustic scale "
            f"{weights.acoustic_scale:.3g}, word penalty {weights.word_penalty:.3g}"
        )
        if weights.compensated_penalty is not None:
            rows[name.capitalize()] += f", or {weights.compensated_penalty:.3g} under a tracker"
    if network := model.sections.get(NETWORK):
        rows["Network"] = (
            "weight {network_weight:.3g}, beside {gaussian_weight:.3g} for the Gaussians; with it, "
            "acoustic scale {acoustic_scale:.3g}, word penalty {word_penalty:.3g}, beam {beam:.3g}"
        ).format_map(network["blend"] | network["weights"])
    rows["Also holds"] = ", ".join(name.replace("_", " ") for name in model.sections)
    for label, text in rows.items():
        yield from textwrap.wrap(
            text,
            100,
            initial_indent=f"{label:13}",
            subsequent_indent=" " * 13,
            break_on_hyphens=False,
        )


def _config(front_end: FrontEndOptions) -> Iterator[str]:
    """What an mfcc.conf must say to make the same features."""
    defaults = asdict(FrontEndOptions())
    for name, value in asdict(front_end).items():
        if value != defaults[name]:
            yield f"{flag(name)}={str(value).lower()}"


def _counted(names: Sequence[str]) -> str:
    return f"{len(names)}: {' '.join(names[:_MOST_NAMES])}{' ...' * (len(names) > _MOST_NAMES)}"
