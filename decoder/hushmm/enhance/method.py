"""The enhancer seam: a function from noisy frames to cleaned static cepstra."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from hushmm.acoustic.model import Model
from hushmm.arrays import Floats, Ints
from hushmm.features.front_end import FrontEnd
from hushmm.features.sound import Sound
from hushmm.parameters import Parameters


@dataclass(frozen=True, eq=False, kw_only=True)
class Noisy:
    """All that an enhancer may work from. It has at least one frame, and must not be changed."""

    sound: Sound
    front_end: FrontEnd  # that made the cepstra, with the speaker's warp
    prepared: Any = None  # from Enhancer.prepare
    # (n_frames,) places in the model's `topology.phones`, of which 0 is silence. None in the first
    # pass, and where the pass before found no words.
    phones: Ints | None = None
    sample: Sound | None = None  # noise alone, if the user gave some
    true_noise: Sound | None = None  # the very noise in `sound`, frame for frame
    memory: object = None  # from an earlier utterance's Cleaned, which may be another enhancer's
    seed: int = 0


class Cleaned(NamedTuple):
    cepstra: Floats  # (n_frames, n_ceps), finite, at the level of the speech in the input
    memory: object = None  # picklable, for the next utterance
    usual_mean: Floats | None = None  # (n_ceps,) that much speech would have through this channel


@dataclass(frozen=True, kw_only=True)
class Enhancer(Parameters):
    """A method's parameters. It keeps no state, so threads share it."""

    name: ClassVar[str]
    wants_power: ClassVar[bool] = False  # the power spectrum, where there is audio
    takes_true_noise: ClassVar[bool] = False

    @property
    def wants_phones(self) -> bool:
        """Whether each later pass should clean again, with the phones of the pass before."""
        return False

    def prepare(self, model: Model) -> Any:
        """What it needs of the model, picklable and made once. UsageError if it cannot work."""
        return None

    def clean(self, noisy: Noisy) -> Cleaned:
        raise NotImplementedError
