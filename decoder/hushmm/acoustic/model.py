"""Everything that decoding needs."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hushmm.acoustic import container
from hushmm.acoustic.acoustics import Acoustics, Weights
from hushmm.acoustic.mixtures import Mixtures
from hushmm.acoustic.network import NETWORK, Network
from hushmm.acoustic.topology import Topology
from hushmm.bundled import bundled_folder
from hushmm.errors import HushmmError, InputError
from hushmm.features.options import FrontEndOptions
from hushmm.io.lexicon import Lexicon, Pronunciation
from hushmm.io.words import WordMatcher

if TYPE_CHECKING:
    from hushmm.pronunciation.dictionary import Dictionary, Spoken

PLAIN = "plain"  # clean speech as it was recorded
TRACKED = "tracked"  # trained through the default tracker, in noise
NORMALISED = "normalised"  # mean-normalised, for the enhancers
DICTIONARY = "dictionary"  # the section that lets any word be typed
PREDECESSOR = "predecessor"  # the section that names the bundled model which this one replaced
SUFFIX = ".hushmm"
_MOST_WORDS_KEPT = 200_000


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
            widths = (n_ceps, 3 * n_ceps) if projection is None else (len(projection),)
            fits = len(mixtures) == self.topology.n_states and mixtures.n_dims in widths
            if not fits or (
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

    @cached_property
    def _network(self) -> Network | None:
        section = self.sections.get(NETWORK)
        return section and Network.of(section, self.topology.n_states, self.front_end.num_ceps)

    @cached_property
    def _dictionary(self) -> "Dictionary | None":
        if DICTIONARY not in self.sections:
            return None
        from hushmm.pronunciation.dictionary import Dictionary

        dictionary = Dictionary.from_section(self.sections[DICTIONARY])
        if not set(dictionary.phones) <= set(self.topology.phones):
            raise InputError("its dictionary has phones that its HMMs lack")
        return dictionary

    @cached_property
    def _matcher(self) -> WordMatcher:
        return WordMatcher(self.topology.lexicon)

    @cached_property
    def _looked_up(self) -> dict[str, "Spoken | None"]:
        return {}

    def pronounce(self, word: str) -> "Spoken | None":
        """What is listened for: the model's own word, or else what its dictionary makes of it."""
        from hushmm.pronunciation.dictionary import Spoken

        if own := self._own_ways(word):
            return Spoken(list(own))
        if (spoken := self._looked_up.get(word)) is None and self._dictionary:
            if len(self._looked_up) >= _MOST_WORDS_KEPT:
                self._looked_up.clear()
            spoken = self._looked_up[word] = self._dictionary.pronounce(word, self._own_ways)
        return spoken

    def _own_ways(self, word: str) -> list[Pronunciation] | None:
        return self.topology.lexicon.get(self._matcher.find(word) or "")

    def _topology_for(self, words: Iterable[str]) -> Topology:
        """One that has these words under these spellings, as far as they can be pronounced."""
        if DICTIONARY not in self.sections:
            return self.topology
        lexicon = {w: spoken.pronunciations for w in words if (spoken := self.pronounce(w))}
        own = self.topology.word_states
        word_states = {
            (word, spoken.phones): own[key]
            for word in (lexicon if own else ())
            for spoken in lexicon[word]
            if (key := (self._matcher.find(word) or "", spoken.phones)) in own
        }
        return replace(self.topology, lexicon=lexicon, word_states=word_states)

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
                    "weights": acoustics.weights.stored(),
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
            model = cls(
                FrontEndOptions(**contents["front_end"]),
                _topology(contents),
                {name: _acoustics(stored) for name, stored in contents["acoustics"].items()},
                dict(contents["sections"]),
            )
            _ = model._network, model._dictionary  # each checks itself
            return model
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
    weights = Weights.of(stored["weights"])
    return Acoustics(Mixtures(**stored["mixtures"]), weights, stored["projection"])
