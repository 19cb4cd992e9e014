"""Samples that are too slow to make, or to check, for the property tests in tests/io."""

import io
import json
import zlib
from dataclasses import asdict

import numpy as np
import soundfile

from hushmm import Grammar, Model, Recognizer, score
from hushmm.acoustic.acoustics import Acoustics, Weights
from hushmm.acoustic.calibration import N_MEASURES
from hushmm.acoustic.model import DICTIONARY, PLAIN
from hushmm.acoustic.network import NETWORK, PANEL, Blend
from hushmm.acoustic.topology import SILENCE, Topology
from hushmm.features.options import FrontEndOptions
from hushmm.grammar.load import compile_grammar
from hushmm.grammar.vocabulary import Vocabulary
from hushmm.io.lexicon import Pronunciation
from hushmm.io.sample_formats import JUDGED_BYTES, likelier_format
from hushmm.io.text import read_text
from hushmm.io.words import WordMatcher, typed_words
from hushmm.pronunciation.dictionary import Dictionary
from support import language, messages
from support.files import RATE, tone
from support.grammars import assert_fit_for_search, find_word
from support.media import amr, encoded
from support.model_files import SPOKEN, check_usable, members_of, save_members
from support.parsers import audio, load
from support.toy import Toy, random_mixtures

OPTIONS = FrontEndOptions(sample_frequency=8000, use_energy=False, num_ceps=1)
SENTENCES = b"""intents:
  A:
    data:
      - sentences: ["<r> [the ]{l:s}[s] (a;b) {1..20:n}"]
        slots: &x {k: 1}
        requires_context: {d: {value: e, slot: true}}
lists:
  l: {values: [c, {in: "(d|e)", out: *x, context: {d: e}}]}
  m: {range: {from: 1, to: 9, step: 2, multiplier: 0.5}}
expansion_rules: {r: "f|g {m}"}
skip_words: [h]
"""
TAGS = (
    b'public <a> = go <0..120 by 5> {n} [x {k[]=1}]+ (<NULL> {d="2"} | [unk] <GARBAGE>) {!{ a }!};'
)
TYPED = "72 1,000 3.5 -4°C 7:30pm 1/2 21st $1.50 U.S.B. mp3 café's living_room zigbee"
WORDS = {"bee": "B IY", "zig": "Z IH G", "one": "W AH N", "two": "T UW", "room": "R UW M"}


def first_model():
    toy = Toy(0, n_ceps=1)
    return Model(OPTIONS, toy.topology, {PLAIN: Acoustics(toy.mixtures, Weights())})


def second_model():
    """With tied states, a network, its calibration and a dictionary."""
    rng, dictionary = np.random.default_rng(0), small_dictionary()
    phones = (SILENCE, *dictionary.phones)
    n = len(phones)  # each has a plain state and a tied one, and one more stands for any sound
    tied = np.arange(n, dtype=np.int32)
    topology = Topology(
        {"bee": [Pronunciation(("B", "IY"))]},
        {phone: (number,) for number, phone in enumerate(phones)},
        {},
        np.r_[tied, tied, 0].astype(np.int32),
        np.full(2 * n + 1, 0.5, np.float32),
        np.broadcast_to(n + tied[:, None, None, None], (n, n, n, 1)),
    )

    def floats(*shape):
        return rng.uniform(0.01, 0.1, shape).astype(np.float32)

    def layer(n_inputs, n_outputs):
        weights = rng.integers(-9, 9, (n_inputs, n_outputs), np.int8)
        return {"weights": weights, "scales": floats(n_outputs), "biases": floats(n_outputs)}

    block = {
        "delay": 1,
        "taps": floats(2, PANEL),
        "up": layer(PANEL, 2),
        "down": layer(PANEL, PANEL),
    }
    network = {
        **{"step": 3, "window": 7, "memory_steps": 50, "centre": floats(1), "scale": floats(1)},
        **{"first": layer(8, PANEL), "blocks": [block], "last": layer(PANEL, n)},
        **{"log_priors": floats(n), "pools": tied, "output_phones": tied},
        "outputs": np.r_[np.full(n, -1), tied, -1].astype(np.int32),
        **{"blend": asdict(Blend()), "weights": asdict(Weights())},
        "calibration": {
            **{"centre": floats(N_MEASURES), "scale": floats(N_MEASURES)},
            **{"hidden": floats(N_MEASURES + 1, 2), "output": floats(N_MEASURES + 3)},
        },
    }
    acoustics = Acoustics(random_mixtures(rng, [1] * topology.n_states, 3), Weights())
    sections = {NETWORK: network, DICTIONARY: dictionary.section()}
    return Model(OPTIONS, topology, {PLAIN: acoustics}, sections)


def model_samples(model, name, check, folder):
    """The archive, then its document and its arrays: few changes would get past its checksums."""
    model.save(path := folder / f"{name}.hushmm")
    whole, members = path.read_bytes(), members_of(path)
    small = {key: data for key, data in members.items() if len(data) <= 512 and key != "model.json"}

    def check_document(document):
        check(save_members(path, members | {"model.json": document.read_bytes()}))

    def check_arrays(arrays):
        with arrays.open("rb") as file:
            changed = {
                key: file.read(len(old)).ljust(len(old), b"\0") for key, old in small.items()
            }
        check(save_members(path, members | changed))

    return {
        f"{name}.hushmm": ([whole], check),
        f"{name}.json": ([members["model.json"]], check_document),
        f"{name}.arrays": ([b"".join(small.values())], check_arrays),
    }


def check_open_model(path):
    recognizer = Recognizer(Model.load(path), grammar=["bee", "zigbee [unk]"], nbest=2)
    result = recognizer.decode(SPOKEN.samples, language.RATE)
    assert all(0 <= word.confidence <= 1 for word in result.words)
    assert not result.words or 0 <= result.confidence <= 1


def grammar_samples():
    def check(path):
        grammar = Grammar.from_text(read_text(path), max_arcs=2000)
        graph = compile_grammar(grammar, Vocabulary(find_word))
        assert_fit_for_search(graph)
        words, state = [], 0
        while len(words) < 20 and (arcs := [arc for arc in graph.arcs if arc.source == state]):
            arc = arcs[len(words) % len(arcs)]
            words, state = [*words, arc.word], arc.target
            if state in graph.finals:
                json.dumps(graph.meaning(list(filter(None, words))), allow_nan=False)

    return {"sentences.yaml": ([SENTENCES], check), "tags.gram": ([TAGS], check)}


def audio_samples():
    def clip(form, codec, **how):
        return encoded(tone(0.06), RATE, form, codec, **how)

    def by_libsndfile(form):
        file = io.BytesIO()
        soundfile.write(file, tone(0.06) / 32768, RATE, format=form)
        return file.getvalue()

    def check_raw(path):
        likelier_format((path.read_bytes() + b"\0").ljust(96, b"\1")[:96] * (JUDGED_BYTES // 96))

    wav, fragments = audio("PCM_16", 1), {"movflags": "empty_moov"}
    seeds = {
        "a.webm": [2 * clip("webm", "libopus", piped=True), clip("matroska", "flac", video=True)],
        "a.m4a": [clip("ipod", "aac"), clip("mp4", "aac", piped=True, options=fragments)],
        "a.mp3": [clip("mp3", "libmp3lame", piped=True), 2 * clip("mp3", "libmp3lame")],
        "a.ogg": [2 * clip("ogg", "libopus"), by_libsndfile("OGG")],
        "a.flac": [2 * by_libsndfile("FLAC")],
        "a.amr": [2 * amr(2), clip("adts", "aac")],
        "a.gsm": [b"\xd8" + bytes(32)],
        "joined.wav": [wav + audio("FLOAT", 2), audio("PCM_16", 1, "AIFF"), audio("GSM610", 1)],
        "wav.ark": [b"a " + wav + b"b " + wav],
    }
    return {name: (some, load) for name, some in seeds.items()} | {"raw": ([wav], check_raw)}


def word_samples():
    def check_score(path):
        assert score(path, path).errors == 0

    def check_words(path):
        words = typed_words(read_text(path))
        assert all(word.split() == [word] for word in words)
        assert list(map(WordMatcher(words).find, words)) == list(words)

    return {
        "ref.trn": ([b";; x\na { b / {c/@} d } (e) @ (u1)\n{x} y/z (U2)\n"], check_score),
        "sentence": (["«IŞIK» İki, ‘οδός’ 停止。a\u00a0b\u200f؟".encode()], check_words),
    }


def small_dictionary():
    return Dictionary.compile(
        {w: [Pronunciation(tuple(said.split()))] for w, said in WORDS.items()}
    )


def dictionary_samples():
    """Typed words, and the stored dictionary with its packed parts opened, past their checksums."""
    dictionary = small_dictionary()
    section = dictionary.section()
    plain = {name: value for name, value in section.items() if name not in ("text", "ngrams")}

    def check(one, words):
        for spoken in filter(None, map(one.pronounce, words)):
            assert spoken.pronunciations[0].probability == 1
            for way in spoken.pronunciations:
                assert way.phones
                assert set(way.phones) <= set(one.phones)
                assert 0 < way.probability <= 1

    def check_with(changes):
        check(Dictionary.from_section(section | changes), ["bee", "zigbee", "12", "moon"])

    def check_document(path):
        try:
            changes = dict(json.loads(path.read_bytes()))
        except (ValueError, TypeError, RecursionError):
            return
        check_with(changes)

    def packed(path):
        return np.frombuffer(zlib.compress(path.read_bytes()), np.uint8)

    def check_text(path):
        check_with({"text": packed(path), "starts": [0, len(packed(path))]})

    return {
        "typed": ([TYPED.encode()], lambda path: check(dictionary, read_text(path).split())),
        "dictionary.json": ([json.dumps(plain).encode()], check_document),
        "pages": ([zlib.decompress(section["text"])], check_text),
        "ngrams": (
            [zlib.decompress(section["ngrams"])],
            lambda path: check_with({"ngrams": packed(path)}),
        ),
    }


def all_samples(folder):
    return {
        **model_samples(first_model(), "model", check_usable, folder),
        **model_samples(second_model(), "network", check_open_model, folder),
        **audio_samples(),
        **word_samples(),
        **grammar_samples(),
        **dictionary_samples(),
        **messages.SAMPLES,
    }
