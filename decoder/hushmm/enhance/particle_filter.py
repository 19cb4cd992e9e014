"""The particle filter of Heger and Wölfel as an enhancer: docs/methods/particle-filter.md."""

import os
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from hushmm.acoustic.model import Model
from hushmm.arrays import Doubles, Floats, Ints
from hushmm.enhance import _particles
from hushmm.enhance.method import Cleaned, Enhancer, Noisy
from hushmm.enhance.noise_frames import noise_alone
from hushmm.enhance.particle_tables import Filtered, SpeechTables
from hushmm.enhance.speech_models import SpeechModels
from hushmm.enhance.truncated_spectrum import Channel, TruncatedSpectrum
from hushmm.enhance.walks import DYNAMICS, Walk, start_walk
from hushmm.errors import UsageError
from hushmm.kernels import kernel_target
from hushmm.parameters import parameter

SPEECH_MODELS = ("general", "phone", "mixed", "confusable", "class")
KEPT_NOISE_FRAMES = 1000  # for the next utterance's prior
LEAST_CHANNEL_FRAMES = 20  # with fewer behind it, the channel starts from a guess


class Prepared(NamedTuple):
    speech: SpeechTables
    loud_mean: Floats
    mean: Floats  # of all the training frames


class Memory(NamedTuple):
    noise: Floats  # frames of noise alone, the latest utterance's first
    channel: Channel


@dataclass(frozen=True, kw_only=True)
class ParticleFilter(Enhancer):
    name: ClassVar[str] = "pf"

    speech_model: str = parameter(
        "phone",
        "the clean speech that weighs the particles; all but general need a first pass",
        choices=SPEECH_MODELS,
    )
    classes: str | None = parameter(
        None,
        "for the class model: a class file, voicing, vowels, or a measure by which to cluster the "
        "phones; `hushmm classes` lists them and shows the default",
    )
    n_classes: int | None = parameter(
        None, "how many classes the clustering leaves", within=(1, 100_000)
    )
    phone_weight: float = parameter(
        0.5, "the phone's share α in the mixed speech model", within=(0, 1)
    )
    particles: int = parameter(32, "number of particles", within=(1, 100_000))
    sampling: str = parameter(
        "integrated",
        "integrate each band's step out, or draw it blindly as the papers do",
        choices=("integrated", "bootstrap"),
    )
    acceptance_tries: int = parameter(
        20, "most draws B of a bootstrap particle in the fast acceptance test", within=(1, 10_000)
    )
    inference: str = parameter(
        "direct", "how the speech follows from the noise", choices=("direct", "taylor")
    )
    dynamics: str = parameter(
        "dynamic",
        "a random walk, or an autoregressive one that is learnt on noise alone or on every frame",
        choices=DYNAMICS,
    )
    step_variance: float | None = parameter(
        None, "fix the variance of each band's step, in nepers², in place of estimating it",
        within=(1e-3, 100),
    )  # fmt: skip
    level_step: float = parameter(
        0.15, "deviation of the step that all bands share, in nepers", within=(0, 10)
    )
    renewal: float = parameter(
        0.35, "chance that a particle is drawn from the noise prior again", within=(0, 1)
    )
    smoothing: float = parameter(
        0.02, "the newest frame's share α in the dynamic walk; 1 is no smoothing", within=(1e-5, 1)
    )
    ridge: float = parameter(
        5.0, "how firmly the walk's matrix is held to its prior, in nepers²", within=(1e-4, 1e4)
    )
    backward: bool = parameter(False, "also filter backwards in time, and average the two")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.classes, str | os.PathLike | None):
            raise UsageError(f"classes must be a name or a file's path, not {self.classes!r}")
        if self.speech_model != "class" and (self.classes is not None or self.n_classes):
            raise UsageError("--classes and --n-classes need --speech-model class")

    @property
    def wants_phones(self) -> bool:
        return self.speech_model != "general"

    def prepare(self, model: Model) -> Prepared:
        models = SpeechModels.of(model)
        tables = SpeechTables.of(models, self._phone_weights(model, models))
        return Prepared(
            tables, models.loud_mean, (models.general() @ models.means).astype(np.float32)
        )

    def _phone_weights(self, model: Model, models: SpeechModels) -> Doubles:
        if self.speech_model == "class":
            from hushmm.enhance.phone_classes import phone_classes

            place = {phone: i for i, phone in enumerate(model.topology.phones)}
            classes = phone_classes(model, self.classes, self.n_classes).values()
            return models.by_class([[place[phone] for phone in phones] for phones in classes])
        if self.speech_model == "confusable":
            return models.confusable()
        shares = {"general": 0.0, "phone": 1.0, "mixed": self.phone_weight}
        return models.mixed(shares[self.speech_model])

    def clean(self, noisy: Noisy) -> Cleaned:
        spectrum, (tables, loud_mean, mean) = TruncatedSpectrum(noisy.front_end), noisy.prepared
        heard = spectrum.bands(noisy.sound.cepstra)
        earlier, known = heard[:0], Channel(0 * loud_mean)
        if isinstance(noisy.memory, Memory) and noisy.memory.noise.shape[1] == heard.shape[1]:
            earlier, known = noisy.memory
        phones = noisy.phones if self.wants_phones else None
        rows = np.full(len(heard), len(tables.tracking) - 1) if phones is None else phones

        alone = noise_alone(heard, phones, noisy.front_end)
        given = [spectrum.bands(noisy.sample.cepstra)] if noisy.sample else []
        prior = np.concatenate([alone, earlier, *given])
        channel, floor = known, alone.mean(axis=0)
        if known.n_frames < LEAST_CHANNEL_FRAMES:
            guess = heard + np.log(np.maximum(1 - np.exp(np.minimum(floor - heard, 0)), 0.1))
            channel = known.heard(guess, floor, loud_mean)

        runs = []
        for step in (-1, 1) if self.backward else (1,):
            lesson = given[0] if given and self.dynamics == "static" else alone
            walk = self.walk(heard, lesson[::step], prior)
            speech = tables.through(channel.offset())
            done = self.run(speech, walk, heard[::step], rows[::step], 2 * noisy.seed + (step < 0))
            runs.append(done.speech[::step])
            channel = known.heard(done.speech, np.maximum(done.noise, floor), loud_mean)
        memory = Memory(np.concatenate([alone, earlier])[:KEPT_NOISE_FRAMES].copy(), channel)
        cepstra = spectrum.cepstra(np.mean(runs, axis=0))
        return Cleaned(cepstra, memory, spectrum.cepstra(mean + channel.offset()))

    def walk(self, heard: Floats, alone: Floats, prior: Floats) -> Walk:
        return start_walk(
            self.dynamics,
            heard,
            alone,
            prior,
            step_variance=self.step_variance,
            level_step=self.level_step,
            renewal=self.renewal,
            smoothing=self.smoothing,
            ridge=self.ridge,
        )

    def run(
        self, speech: SpeechTables, walk: Walk, heard: Floats, rows: Ints, seed: int
    ) -> Filtered:
        """Filter once, from the first frame to the last. The walk learns in place."""
        heard, rows = np.ascontiguousarray(heard, np.float32), np.ascontiguousarray(rows, np.int32)
        if not (
            heard.shape == (len(rows), len(speech.means))
            and walk.prior.shape[1:] == heard.shape[1:]
            and ((rows >= 0) & (rows < len(speech.tracking))).all()
        ):
            raise UsageError("the frames and their phones do not fit the speech models")
        out = Filtered.like(heard)
        _particles.run(kernel_target(), self, speech, walk, heard, rows, seed, out)
        return out
