"""Everything that decoding needs."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from hushmm.acoustic import container
from hushmm.acoustic.acoustics import Acoustics, Weights
from hushmm.acoustic.mixtures import Mixtures
from hushmm.acoustic.topology import Topology
from hushmm.bundled import bundled_folder
from hushmm.errors import HushmmError, InputError
from hushmm.features.options import FrontEndOptions
from hushmm.io.lexicon import Lexicon, Pronunciation
from hushmm.io.words import WordMatcher

PLAIN = "plain"  # clean speech as it was recorded
TRACKED = "tracked"  # trained through the default tracker, in noise
NORMALISED = "normalised"  # mean-normalised, for the enhancers
SUFFIX = ".hushmm"


@dataclass(frozen=True, eq=False)
class Model:
    """A trained recogniser. It never changes, so any number of threads may share it."""

    front_end: FrontEndOptions
    topology: Topology
    acoustics: Mapping[str, Acoustics]
    # What methods keep for themselves, by name: JSON values and arrays.
    sections: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        n_ceps = self.front_end.num_ceps
        if PLAIN not in self.acoustics:
            raise InputError("it has no mixtures for plain speech")
        for name, acoustics in self.acoustics.items():
            mixtures, projection = acoustics.mixtures, acoustics.projection
            n_dims = 3 * n_ceps if projection is None else len(projection)
            if (len(mixtures), mixtures.n_dims) != (self.topology.n_states, n_dims) or (
                projection is not None
                and (name != NORMALISED or projection.shape[1] % (2 * n_ceps) != n_ceps)
            ):
                raise InputError(f"its {name} mixtures do not fit its HMMs and its front end")

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(sorted(self.topology.lexicon))

    @property
    def sample_rate(self) -> int:
        return self.front_end.sample_frequency

    def with_words(self, lexicon: Lexicon) -> "Model":
        """A copy that also knows these pronunciations, composed from its phone HMMs."""
        known = {word: list(spoken) for word, spoken in self.topology.lexicon.items()}
        words, phones = WordMatcher(known), WordMatcher(self.topology.phones[1:])
        faults = []
        for word, pronunciations in lexicon.items():
            for spoken in pronunciations:
                found = [phones.find(p) or phones.find(p.rstrip("012")) for p in spoken.phones]
                if None in found:
                    faults.append(f"{spoken.phones[found.index(None)]} (in {word})")
                    continue
                mine = known.setdefault(words.find(word) or word, [])
                if tuple(found) not in [other.phones for other in mine]:
                    mine.append(Pronunciation(tuple(map(str, found)), spoken.probability))
        if faults:
            raise InputError(
                f"the model has no HMM for the phones {', '.join(faults[:20])}. Spell the words "
                f"with its own: {' '.join(self.topology.phones[1:])}"
            )
        return replace(self, topology=replace(self.topology, lexicon=known))

    def save(self, path: str | os.PathLike[str]) -> None:
        topology = self.topology
        contents = {
            "front_end": asdict(self.front_end),
            "lexicon": {
                word: [[spoken.phones, spoken.probability] for spoken in pronunciations]
                for word, pronunciations in topology.lexicon.items()
            },
            "phone_states": list(topology.phone_states.items()),
            "word_states": [[*key, states] for key, states in topology.word_states.items()],
            "state_phones": topology.state_phones,
            "stay": topology.stay,
            "contexts": None if topology.contexts is None else topology.contexts.astype("u2"),
            "acoustics": {
                name: {
                    "mixtures": vars(acoustics.mixtures),
                    "weights": asdict(acoustics.weights),
                    "projection": acoustics.projection,
                }
                for name, acoustics in self.acoustics.items()
            },
            "sections": self.sections,
        }
        container.write(path, contents)

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> "Model":
        """Open a model file, or a bundled model by its name."""
        path = _locate(source)
        contents = container.read(path)
        try:
            return cls(
                FrontEndOptions(**contents["front_end"]),
                _topology(contents),
                {name: _acoustics(stored) for name, stored in contents["acoustics"].items()},
                dict(contents["sections"]),
            )
        except (HushmmError, AttributeError, *container.SIGNS_OF_DAMAGE) as error:
            raise container.damaged(path, error) from None


def _locate(source: str | os.PathLike[str]) -> Path:
    if Path(source).exists() and not Path(source).is_dir():
        return Path(source)
    bundled = {path.stem: path for path in bundled_folder("models").glob(f"*{SUFFIX}")}
    if os.fspath(source) not in bundled:
        raise InputError(
            f"{os.fspath(source)}: no such model file. Make one with `hushmm train`, or name a "
            f"bundled model: {', '.join(sorted(bundled))}"
        )
    return bundled[os.fspath(source)]


def _topology(contents: dict[str, Any]) -> Topology:
    lexicon = {
        word: [Pronunciation(tuple(phones), float(chance)) for phones, chance in stored]
        for word, stored in contents["lexicon"].items()
    }
    contexts = contents.get("contexts")
    return Topology(
        lexicon,
        {str(phone): tuple(map(int, states)) for phone, states in contents["phone_states"]},
        {
            (word, tuple(phones)): tuple(map(int, states))
            for word, phones, states in contents["word_states"]
        },
        contents["state_phones"].astype("i4", casting="no"),
        contents["stay"],
        None if contexts is None else contexts.astype("i4", casting="safe"),
    )


def _acoustics(stored: dict[str, Any]) -> Acoustics:
    weights = stored["weights"] | {"confidence": tuple(stored["weights"]["confidence"])}
    return Acoustics(Mixtures(**stored["mixtures"]), Weights(**weights), stored["projection"])
