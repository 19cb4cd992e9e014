"""A speech recogniser that follows changing noise while it decodes.

The names in __all__ are the public API. Each is imported on first use, to keep start-up short.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hushmm.acoustic.model import Model as Model
    from hushmm.adapt.options import Adaptation as Adaptation
    from hushmm.adapt.store import save_transforms as save_transforms
    from hushmm.decoding.endpoints import Endpoints as Endpoints
    from hushmm.decoding.rescoring import Candidate as Candidate
    from hushmm.decoding.stream import Stream as Stream
    from hushmm.enhance.kalman import Kalman as Kalman
    from hushmm.enhance.particle_filter import ParticleFilter as ParticleFilter
    from hushmm.enhance.phone_classes import phone_classes as phone_classes
    from hushmm.enhance.phone_tree import phone_tree as phone_tree
    from hushmm.errors import HushmmError as HushmmError
    from hushmm.errors import InputError as InputError
    from hushmm.errors import UsageError as UsageError
    from hushmm.grammar.load import Grammar as Grammar
    from hushmm.io.inputs import read_inputs as read_inputs
    from hushmm.io.microphone import Microphone as Microphone
    from hushmm.io.utterance import Utterance as Utterance
    from hushmm.noise.auto import Auto as Auto
    from hushmm.noise.jump_markov import JumpMarkov as JumpMarkov
    from hushmm.noise.proximal import KullbackProximal as KullbackProximal
    from hushmm.noise.proximal import SequentialEm as SequentialEm
    from hushmm.outputs.nbest import read_nbest as read_nbest
    from hushmm.pronunciation.dictionary import Spoken as Spoken
    from hushmm.recognizer import Recognizer as Recognizer
    from hushmm.results import Hypothesis as Hypothesis
    from hushmm.results import Result as Result
    from hushmm.results import Transforms as Transforms
    from hushmm.results import Word as Word
    from hushmm.serve.limits import Limits as Limits
    from hushmm.serve.server import Server as Server
    from hushmm.tools.error_rates import score as score
    from hushmm.tools.extraction import extract_features as extract_features
    from hushmm.tools.mixing import mix as mix
    from hushmm.tools.plotting import plot as plot
    from hushmm.training.recordings import train as train

__version__ = "0.1.0"

_HOMES = {
    "Adaptation": "adapt.options",
    "Auto": "noise.auto",
    "Candidate": "decoding.rescoring",
    "Endpoints": "decoding.endpoints",
    "Grammar": "grammar.load",
    "HushmmError": "errors",
    "Hypothesis": "results",
    "InputError": "errors",
    "JumpMarkov": "noise.jump_markov",
    "Kalman": "enhance.kalman",
    "KullbackProximal": "noise.proximal",
    "Limits": "serve.limits",
    "Microphone": "io.microphone",
    "Model": "acoustic.model",
    "ParticleFilter": "enhance.particle_filter",
    "Recognizer": "recognizer",
    "Result": "results",
    "SequentialEm": "noise.proximal",
    "Server": "serve.server",
    "Spoken": "pronunciation.dictionary",
    "Stream": "decoding.stream",
    "Transforms": "results",
    "UsageError": "errors",
    "Utterance": "io.utterance",
    "Word": "results",
    "extract_features": "tools.extraction",
    "mix": "tools.mixing",
    "phone_classes": "enhance.phone_classes",
    "phone_tree": "enhance.phone_tree",
    "plot": "tools.plotting",
    "read_inputs": "io.inputs",
    "read_nbest": "outputs.nbest",
    "save_transforms": "adapt.store",
    "score": "tools.error_rates",
    "train": "training.recordings",
}
__all__ = sorted(_HOMES)


if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'hushmm' has no attribute {name!r}")
        return getattr(import_module(f"hushmm.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
