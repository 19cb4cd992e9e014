"""What adaptation has learnt about one speaker."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from hushmm.arrays import Doubles


@dataclass(frozen=True, eq=False, kw_only=True)
class Transforms:
    """They describe the speaker's clean speech wherever a tracker deals with the noise."""

    speaker: str
    warp: float = 1.0  # Kaldi's VTLN factor
    cmllr: Doubles | None = field(default=None, repr=False)  # (D, D + 1): [A b] on the frames
    # By node of the regression tree, (D, D + 2): [A b] on the means, and the variances' scale.
    mllr: dict[int, Doubles] = field(default_factory=dict, repr=False)
    n_frames: int = 0  # that they were estimated from; 0 if that is not known
    fitted_to: str | None = None  # a checksum of the model's mixtures, if it is known


InMemory = Transforms | Iterable[Transforms | None]  # as results give them
