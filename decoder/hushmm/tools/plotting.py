"""A picture of one utterance: its spectrogram, the words that were heard, and the noise."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from hushmm.acoustic.model import Model
from hushmm.arrays import Doubles
from hushmm.errors import InputError, UsageError
from hushmm.features.front_end import FrontEnd
from hushmm.features.levels import LevelMeter, decibels
from hushmm.features.loading import cepstra
from hushmm.features.sound import Sound, whole_sound
from hushmm.io.text import shown
from hushmm.io.utterance import Utterance, as_noise
from hushmm.results import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LONGEST_S = 120  # past this no word could be read

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")  # Okabe and Ito's
_RANGE_DB = 55  # of the spectrogram


def plot(
    utterance: Utterance,
    results: Mapping[str, Result],
    model: Model,
    true_noise: Utterance | None = None,
) -> "Figure":
    """Draw an utterance with its results, each under its label. Needs the `plot` extra.

    `true_noise` is the noise alone, sample for sample, as `mix` keeps it.
    """
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure
    except ImportError:
        raise UsageError("plotting needs matplotlib: pip install 'hushmm[plot]'") from None
    if not results:
        raise UsageError("give at least one result to plot")
    duration = max(result.duration for result in results.values())
    if not 0 < duration <= LONGEST_S:
        raise InputError(
            f"{shown(utterance.place, 400)}: it is {duration:g} s long. Give a recording, or a "
            f"segment of a data directory, of 0.1 to {LONGEST_S} s"
        )
    front_end = FrontEnd(model.front_end)
    sound = whole_sound(utterance, front_end, utterance.is_audio)
    colours = {label: _COLOURS[i % len(_COLOURS)] for i, label in enumerate(results)}
    heights = [2.0, 0.5 * len(results), 2.2]
    with rc_context({"text.parse_math": False, "text.usetex": False, "font.size": 10}):
        size = (np.clip(1.6 * duration, 10, 100), sum(heights) + 1.2)
        figure = Figure(size, dpi=110, layout="constrained")
        top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=heights)
        said = f": “{' '.join(utterance.text)}”" if utterance.text else ""
        top.set_title(shown(utterance.key + said, 110), loc="left")
        _draw_spectrogram(top, sound, front_end)
        _draw_words(middle, results, colours)
        _draw_levels(bottom, sound, true_noise, results, colours, front_end)
        bottom.set(xlabel="Time (s)", xlim=(0, duration))
        figure.align_ylabels()
    return figure


def _draw_spectrogram(axes: "Axes", sound: Sound, front_end: FrontEnd) -> None:
    """Stored features hold no spectrum, so their smoothed bands stand in for it."""
    if sound.power is None:
        hertz, power = front_end.band_centres, np.exp(front_end.to_log_bands(sound.cepstra))
    else:
        hertz, power = front_end.options.bins_hz.astype(np.float32), sound.power
    levels = decibels(power).T
    top = float(np.percentile(levels, 99.9))
    axes.pcolormesh(
        _times(len(power), front_end),
        hertz / 1000,
        levels,
        cmap="Greys",
        clim=(top - _RANGE_DB, top),
        rasterized=True,
    )
    axes.set(ylabel="Frequency (kHz)", ylim=(0, hertz[-1] / 1000))


def _draw_words(axes: "Axes", results: Mapping[str, Result], colours: Mapping[str, str]) -> None:
    for row, (label, result) in enumerate(results.items()):
        for word in result.words:
            length, fill = word.end - word.start, (colours[label], 0.05 + 0.3 * word.confidence)
            axes.barh(row, length, 0.88, left=word.start, color=fill, edgecolor=colours[label])
            text = f"{shown(word.text, 24)}\n{word.confidence:.2f}"
            axes.text(word.start + length / 2, row, text, ha="center", va="center", size=8.5)
    axes.set_yticks(range(len(results)), [shown(label, 24) for label in results])
    axes.set(ylabel="Words,\nconfidence", ylim=(len(results) - 0.5, -0.5))


def _draw_levels(
    axes: "Axes",
    sound: Sound,
    true_noise: Utterance | None,
    results: Mapping[str, Result],
    colours: Mapping[str, str],
    front_end: FrontEnd,
) -> None:
    meter = LevelMeter(front_end)
    curves = [("recording", meter.power(sound.cepstra), "0.72", 1.0)]
    if true_noise is not None:
        truth = cepstra(as_noise(true_noise), front_end)[: len(sound)]
        curves.append(("true noise", meter.power(truth), "black", 0.8))
    curves += [
        (f"noise by {shown(label, 24)}", meter.band_power(result.noise_track), colours[label], 1.8)
        for label, result in results.items()
        if result.noise_track is not None
    ]
    for label, power, colour, width in curves:
        axes.plot(_times(len(power), front_end), decibels(power), c=colour, lw=width, label=label)
    low, high = axes.get_ylim()
    axes.set(ylabel="Level (dBFS)", ylim=(max(low, high - 90), high))  # digital silence is far off
    axes.grid(axis="y", alpha=0.25)
    axes.figure.legend(loc="outside lower center", ncols=min(len(curves), 6), frameon=False)


def _times(n_frames: int, front_end: FrontEnd) -> Doubles:
    return (np.arange(n_frames) + 0.5) * front_end.options.seconds_per_frame
