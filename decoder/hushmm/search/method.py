"""The Python side of the tracker seam: how a noise method starts a tracker for an utterance."""

from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeVar

from hushmm.acoustic._scorer import Scorer
from hushmm.acoustic.model import PLAIN
from hushmm.acoustic.packed import PackedMixtures
from hushmm.arrays import Floats
from hushmm.features.remedies import Remedy
from hushmm.parameters import Parameters
from hushmm.search._tracker import Tracker
from hushmm.search.graph import SearchGraph

Estimates = TypeVar("Estimates")  # what a method's Tracker.memory() returns


class Hindsight(NamedTuple, Generic[Estimates]):
    """What a tracker of the same kind left after an earlier pass over the same frames."""

    notes: Floats  # (n_frames, n_notes)
    memory: Estimates | None


@dataclass(frozen=True, eq=False)
class Setting(Generic[Estimates]):
    """All that a tracker may start from. Frames are divided by `packed.scale`."""

    packed: PackedMixtures
    graph: SearchGraph
    head: Floats  # the utterance's first `head_frames` frames, or as many as it has
    sample: Floats | None  # frames of noise alone, if the user gave some
    memory: Estimates | None  # from the end of an earlier utterance
    seed: int
    earlier: Hindsight[Estimates] | None = None
    remedy: Remedy | None = None  # for the microphone's faults, if the method `mends`


@dataclass(frozen=True, kw_only=True)
class NoiseMethod(Parameters):
    """A method's parameters. This base class compensates for nothing."""

    name: ClassVar[str] = "none"
    compensates: ClassVar[bool] = False
    smooths: ClassVar[bool] = False  # whether it gains from an earlier pass
    walks_graph: ClassVar[bool] = False  # then a new grammar needs a new tracker
    acoustics: ClassVar[str] = PLAIN  # which of the model's mixtures it prefers
    head_frames: ClassVar[int] = 1  # how many it waits for before it starts
    word_cost_ignored: ClassVar[float] = 0.0  # the share of it that posteriors leave out
    beam: ClassVar[float] = 180.0
    trailing: ClassVar[float] = 60.0  # see _search.pyx; a wider beam adds to it

    @property
    def mends(self) -> bool:
        """Whether the microphone's faults are mended on the way to it."""
        return False

    def with_stride(self, stride: int) -> "NoiseMethod | None":
        """The same for a tracker that gets only every stride-th frame, if it can do with that."""
        return None

    def start(self, setting: Setting) -> Tracker:
        return Tracker(Scorer(setting.packed))
