"""The options of every command that builds a Recognizer."""

import functools
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import click

from hushmm.adapt.options import Adaptation
from hushmm.bundled import DEFAULT_MODEL, GENERAL_MODEL
from hushmm.cli.options import (
    CHOICES,
    SEARCH,
    configured,
    deferred,
    has_any,
    has_parameters,
    option,
    parameter_options,
    refuse_unused,
    stacked,
    take_parameters,
)
from hushmm.cli.report import muted
from hushmm.enhance.methods import ENHANCERS
from hushmm.io.inputs import input_paths
from hushmm.noise.methods import DEFAULT_METHOD, METHODS
from hushmm.parameters import Parameters

# The Recognizer's arguments that choose a method by name. Its parameters become flags.
_FAMILIES: dict[str, Mapping[str, type[Parameters]]] = {
    "noise": METHODS,
    "enhance": ENHANCERS,
    "adapt": {"mllr": Adaptation, "cmllr": Adaptation},
}

# Each is passed to the Recognizer under its own name, if it is given.
_OPTIONS = {
    "model": option(
        "--model",
        "-m",
        metavar="MODEL",
        help=f"A model file, or a bundled name. [default: {DEFAULT_MODEL}, or {GENERAL_MODEL} if "
        "the grammar has other words]",
    ),
    "grammar": option(
        "--grammar",
        metavar="FILE",
        help="A list of phrases, JSGF, Home Assistant's sentences or an ARPA n-gram.",
    ),
    "lexicon": option(
        "--lexicon", metavar="FILE", help="Pronunciations of words that the model does not know."
    ),
    "noise": option(
        "--noise",
        type=click.Choice(list(METHODS)),
        metavar="METHOD",
        help=f"How to track the noise: {', '.join(METHODS)}. [default: {DEFAULT_METHOD}]",
    ),
    "noise_sample": option(
        "--noise-sample",
        metavar="AUDIO",
        section=CHOICES,
        help="Noise alone, for the first estimate. [default: the utterance itself]",
    ),
    "enhance": option(
        "--enhance",
        type=click.Choice(list(ENHANCERS)),
        section=CHOICES,
        help="Clean the features before decoding.",
    ),
    "adapt": option(
        "--adapt",
        metavar="mllr|cmllr|vtln",
        multiple=True,
        section=CHOICES,
        callback=lambda _context, _option, kinds: ",".join(kinds) if kinds else None,
        help="Adapt to each speaker's own hypotheses. Several may be joined with commas.",
    ),
    "transforms": option(
        "--transforms",
        metavar="DIR",
        section=CHOICES,
        help="Use the speakers' saved transforms, or an rspecifier of CMLLR's.",
    ),
    "passes": option(
        "--passes",
        type=int,
        metavar="N",
        section=CHOICES,
        help="Decodes, the first included. [default: what the methods need]",
    ),
    "use_reference": option(
        "--use-reference",
        is_flag=True,
        default=None,
        section=SEARCH,
        help="Let later passes learn from the true transcripts, which gives an upper bound.",
    ),
    "beam": option(
        "--beam",
        type=float,
        section=SEARCH,
        help="Drop paths that cost this much more than the best. [default: the method's]",
    ),
    "max_active": option(
        "--max-active", type=int, section=SEARCH, help="The most states that a frame keeps."
    ),
    "word_penalty": option(
        "--word-penalty",
        type=float,
        section=SEARCH,
        help="The cost of each word; higher gives fewer. [default: the model's]",
    ),
    "network_weight": option(
        "--network-weight",
        type=float,
        metavar="W",
        section=SEARCH,
        help="The weight of the network's costs; 0 leaves it out. [default: the model's]",
    ),
    "gaussian_weight": option(
        "--gaussian-weight",
        type=float,
        metavar="W",
        section=SEARCH,
        help="The weight of the Gaussians' costs beside them. [default: the model's]",
    ),
    "seed": option(
        "--seed", type=int, section=SEARCH, help="For the particle filters. [default: 0]"
    ),
}


def recognizer_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options, and call the command with `settings`: a Recognizer's keyword arguments."""

    @functools.wraps(command)
    def with_settings(**values: Any) -> Any:
        settings = {name: value for name in _OPTIONS if (value := values.pop(name)) is not None}
        parameters = take_parameters(values, *_FAMILIES.values()) if has_parameters() else {}
        return command(settings=_with_methods(settings, parameters), **values)

    # Listing the parameters imports every method, which most runs need not pay for.
    flags = deferred(lambda: parameter_options(**_FAMILIES))
    return stacked([*_OPTIONS.values(), flags])(with_settings)


def setting_files(settings: Mapping[str, Any]) -> list[str]:
    """Whatever may name a file that the Recognizer reads."""
    named = [value for name, value in settings.items() if name not in _FAMILIES]
    methods = [value for value in settings.values() if isinstance(value, Parameters)]
    named += [value for method in methods for value in vars(method).values()]
    paths = input_paths([value for value in named if isinstance(value, str)])
    if settings.get("grammar") in paths:  # so it is no pipe, and can be read twice
        from hushmm.grammar.load import grammar_files

        with muted():
            paths += grammar_files(settings["grammar"])[1:]
    return list(filter(os.path.exists, paths))


def _with_methods(settings: dict[str, Any], parameters: dict[str, Any]) -> dict[str, Any]:
    """The settings, with each named method built from the flags that are its own."""
    if not parameters:
        return settings
    # Only a flag of its own names the default tracker, which may not suit the other options.
    is_meant = has_any(METHODS[DEFAULT_METHOD], parameters)
    named = {"noise": DEFAULT_METHOD} | settings if is_meant else settings
    chosen = {
        name: Adaptation if name == "adapt" else family[named[name]]
        for name, family in _FAMILIES.items()
        if name in named
    }
    refuse_unused(parameters, chosen.values(), {f"--{n}": f for n, f in _FAMILIES.items()})
    methods: dict[str, Any] = {n: configured(method, parameters) for n, method in chosen.items()}
    if "adapt" in methods:  # one set of parameters serves all the kinds that are named
        methods["adapt"] = replace(methods["adapt"], kinds=settings["adapt"])
    return settings | methods
