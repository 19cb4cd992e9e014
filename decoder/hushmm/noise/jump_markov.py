"""The jump-Markov particle filter: its parameters, and the tables that its particles draw from."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from hushmm.acoustic.packed import QUAD, PackedMixtures
from hushmm.arrays import Doubles, Floats, Ints
from hushmm.kernels import MAX_LANES
from hushmm.noise._jump_markov import JumpMarkovTracker
from hushmm.noise.first_estimate import noise_bands
from hushmm.parameters import parameter
from hushmm.search._tracker import Tracker
from hushmm.search.graph import SearchGraph
from hushmm.search.method import NoiseMethod, Setting

TRIES = 8  # of the proposal that sees the likelihood
FIRST_VARIANCE = 0.5  # nepers², of each band and of the level
DRIVING_NOISE = {"bands": 0.01, "level": 1e-4}  # nepers², by `update`
LEAST_SAMPLE_VARIANCE = 0.01  # nepers²; a few frames, or a hum, may have none
_LEAST_CHANCE = 1e-3  # of any arc against its node's likeliest, so that no walk is trapped


@dataclass(frozen=True, kw_only=True)
class JumpMarkov(NoiseMethod):
    name: ClassVar[str] = "jmpf"
    compensates: ClassVar[bool] = True
    head_frames: ClassVar[int] = 20
    # Beside the particles the search costs little, so it is wider and no state rests.
    beam: ClassVar[float] = 200.0
    trailing: ClassVar[float] = beam
    walks_graph: ClassVar[bool] = True
    word_cost_ignored: ClassVar[float] = 0.8

    particles: int = parameter(32, "number of particles", within=(1, 100_000))
    proposal: str = parameter(
        "likelihood",
        "draw transitions from their prior, as the paper does, or with the likelihood in view",
        choices=("prior", "likelihood"),
    )
    update: str = parameter(
        "level",
        "filter each band alone, as the paper does, or their common level too",
        choices=("bands", "level"),
    )
    level_drift: float = parameter(
        0.003, "variance of the noise level's step in each frame, in nepers²", within=(0, 1)
    )
    driving_noise: float | None = parameter(
        None,
        "variance Ξ of each band's own step in each frame, in nepers²; by default "
        f"{DRIVING_NOISE['level']:g}, or {DRIVING_NOISE['bands']:g} with no common level",
        within=(1e-6, 4),
    )
    measurement_noise: float = parameter(
        0.5, "variance of the noise's frames about their mean, in nepers²", within=(1e-3, 100)
    )
    variances: str = parameter(
        "fixed",
        "with sample, as in the paper, the driving and the measurement noise are both each band's "
        "variance in the noise sample",
        choices=("fixed", "sample"),
    )
    recovery: float = parameter(
        0.5, "chance that a particle jumps to one of the search's best states", within=(0, 1)
    )
    likelihood_scale: float = parameter(
        0.5, "power of the forecasts, whose bands are not independent", within=(0.01, 1)
    )

    @property
    def n_tries(self) -> int:
        return TRIES if self.proposal == "likelihood" else 1

    def start(self, setting: Setting[Floats]) -> Tracker:
        packed, graph = setting.packed, setting.graph
        speech = _speech_bands(packed)
        noise = self._noise_model(setting, speech.moments.shape[2])
        return JumpMarkovTracker(packed, graph, self, _walk(graph), speech, noise, setting.seed)

    def _noise_model(self, setting: Setting[Floats], width: int) -> "NoiseModel":
        means = noise_bands(setting).mean(axis=0) if setting.memory is None else setting.memory
        start = np.zeros((2, width), np.float32)
        start[0, : len(means)], start[1] = means, FIRST_VARIANCE
        driving = np.full(width, self.driving_noise or DRIVING_NOISE[self.update], np.float32)
        jitter = np.full(width, self.measurement_noise, np.float32)
        if self.variances == "sample":
            driving[: len(means)] = jitter[: len(means)] = _sample_variances(setting)
        level = (FIRST_VARIANCE, self.level_drift) if self.update == "level" else (0.0, 0.0)
        return NoiseModel(start, driving, jitter, self.variances == "fixed", *level)


class NoiseModel(NamedTuple):
    """Variances are in nepers². kernels/band_filters.h has the filter."""

    start: Floats  # (2, width) the first means and variances
    driving: Floats  # (width,)
    jitter: Floats  # (width,)
    speech_varies: bool
    level_variance: float  # the first
    level_drift: float


class Walk(NamedTuple):
    stays: Floats  # (n_nodes,) 0 for a junction
    arc_bounds: Floats  # (n_arcs,) cumulative probabilities within each node


class SpeechBands(NamedTuple):
    moments: Floats  # (n_lanes, 2, width) static means and variances in the bands
    lane_bounds: Floats  # (n_lanes,) cumulative weights within each state


def _sample_variances(setting: Setting[Floats]) -> Floats:
    if setting.sample is None and not len(setting.head):  # a stream that changed its grammar
        return np.full(setting.packed.cepstral_basis.n_bands, FIRST_VARIANCE, np.float32)
    return np.maximum(noise_bands(setting).var(axis=0), LEAST_SAMPLE_VARIANCE)


@lru_cache(maxsize=4)
def _walk(graph: SearchGraph) -> Walk:
    sources = np.repeat(np.arange(len(graph.node_states)), np.diff(graph.arc_offsets))
    costs = graph.acoustic_scale * graph.arc_costs.astype(float)
    least = np.full(len(graph.node_states), np.inf)
    np.minimum.at(least, sources, costs)
    chances = np.maximum(np.exp(least[sources] - costs), _LEAST_CHANCE)
    stays = np.where(graph.node_states < 0, 0, np.exp(-graph.stay_costs))
    return Walk(stays.astype(np.float32), _cumulative(chances, graph.arc_offsets))


@lru_cache(maxsize=4)
def _speech_bands(packed: PackedMixtures) -> SpeechBands:
    basis = packed.cepstral_basis
    moments = np.ones(
        (len(packed.means), 2, -(-basis.n_bands // MAX_LANES) * MAX_LANES), np.float32
    )
    moments[:, 0, : basis.n_bands] = packed.bands
    moments[:, 1, : basis.n_bands] = packed.variances[:, : basis.n_ceps] @ basis.dct**2
    return SpeechBands(
        moments, _cumulative(packed.weights.astype(float), packed.first_quads * QUAD)
    )


def _cumulative(chances: Doubles, offsets: Ints) -> Floats:
    """Running sums that end at 1 within each stretch between two offsets."""
    running = np.concatenate([[0], np.cumsum(chances)])
    sizes = np.diff(offsets)
    before, after = np.repeat(running[offsets[:-1]], sizes), np.repeat(running[offsets[1:]], sizes)
    return ((running[1:] - before) / (after - before)).astype(np.float32)
