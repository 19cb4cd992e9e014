"""A speech recogniser that follows changing noise while it decodes.

The names in __all__ are the public API. Each is imported on first use, to keep start-up short.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hushmm.acoustic.model import Model as Model
    from hushmm.adapt.options import Adaptation as Adaptation
    from hushmm.adapt.store import save_transforms as save_transforms
    from hushmm.endpoints import Endpoints as Endpoints
    from hushmm.enhance.kalman import Kalman as Kalman
    from hushmm.enhance.particle_filter import ParticleFilter as ParticleFilter
    from hushmm.enhance.phone_classes import phone_classes as phone_classes
    from hushmm.enhance.phone_tree import phone_tree as phone_tree
    from hushmm.errors import HushmmError as HushmmError
    from hushmm.errors import InputError as InputError
    from hushmm.errors import UsageError as UsageError
    from hushmm.extraction import extract_features as extract_features
    from hushmm.io.inputs import read_inputs as read_inputs
    from hushmm.io.utterance import Utterance as Utterance
    from hushmm.mixing import mix as mix
    from hushmm.noise.auto import Auto as Auto
    from hushmm.noise.jump_markov import JumpMarkov as JumpMarkov
    from hushmm.noise.proximal import KullbackProximal as KullbackProximal
    from hushmm.noise.proximal import SequentialEm as SequentialEm
    from hushmm.outputs.nbest import read_nbest as read_nbest
    from hushmm.plotting import plot as plot
    from hushmm.recognizer import Recognizer as Recognizer
    from hushmm.rescoring import Candidate as Candidate
    from hushmm.results import Hypothesis as Hypothesis
    from hushmm.results import Result as Result
    from hushmm.results import Word as Word
    from hushmm.scoring import score as score
    from hushmm.stream import Stream as Stream
    from hushmm.training import train as train
    from hushmm.transforms import Transforms as Transforms

__version__ = "0.1.0"

_HOMES = {
    "Adaptation": "adapt.options",
    "Auto": "noise.auto",
    "Candidate": "rescoring",
    "Endpoints": "endpoints",
    "HushmmError": "errors",
    "Hypothesis": "results",
    "InputError": "errors",
    "JumpMarkov": "noise.jump_markov",
    "Kalman": "enhance.kalman",
    "KullbackProximal": "noise.proximal",
    "Model": "acoustic.model",
    "ParticleFilter": "enhance.particle_filter",
    "Recognizer": "recognizer",
    "Result": "results",
    "SequentialEm": "noise.proximal",
    "Stream": "stream",
    "Transforms": "transforms",
    "UsageError": "errors",
    "Utterance": "io.utterance",
    "Word": "results",
    "extract_features": "extraction",
    "mix": "mixing",
    "phone_classes": "enhance.phone_classes",
    "phone_tree": "enhance.phone_tree",
    "plot": "plotting",
    "read_inputs": "io.inputs",
    "read_nbest": "outputs.nbest",
    "save_transforms": "adapt.store",
    "score": "scoring",
    "train": "training",
}
__all__ = sorted(_HOMES)


if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'hushmm' has no attribute {name!r}")
        return getattr(import_module(f"hushmm.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


class _Package(ModuleType):
    """`hushmm.train` is the function. Only `from hushmm.train import …` finds the subpackage."""

    def __setattr__(self, name: str, value: object) -> None:
        # Importing a subpackage binds its name here, which would hide the function.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
