"""Samples that are too slow to make, or to check, for the property tests in tests/io."""

import io
import json
import zlib

import numpy as np
import soundfile

from hushmm import Model, score
from hushmm.acoustic.acoustics import Acoustics, Weights
from hushmm.acoustic.model import PLAIN
from hushmm.features.options import FrontEndOptions
from hushmm.io.lexicon import Pronunciation
from hushmm.io.sample_formats import JUDGED_BYTES, likelier_format
from hushmm.io.text import read_text
from hushmm.io.words import WordMatcher, typed_words
from hushmm.pronunciation.dictionary import Dictionary
from support.files import RATE, tone
from support.media import amr, encoded
from support.model_files import check_usable, members_of, save_members
from support.parsers import audio, load
from support.toy import Toy

TYPED = "72 1,000 3.5 -4°C 7:30pm 1/2 21st $1.50 U.S.B. mp3 café's living_room zigbee"
WORDS = {"bee": "B IY", "zig": "Z IH G", "one": "W AH N", "two": "T UW", "room": "R UW M"}


def model_samples(folder):
    """The archive, and its document alone: few changes to that would get past the checksum."""
    toy, path = Toy(0, n_ceps=1), folder / "whole.hushmm"
    options = FrontEndOptions(sample_frequency=8000, use_energy=False, num_ceps=1)
    Model(options, toy.topology, {PLAIN: Acoustics(toy.mixtures, Weights())}).save(path)
    members = members_of(path)

    def check_document(document):
        check_usable(save_members(path, members | {"model.json": document.read_bytes()}))

    return {
        "a.hushmm": ([path.read_bytes()], check_usable),
        "model.json": ([members["model.json"]], check_document),
    }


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


def dictionary_samples():
    """Typed words, and the stored dictionary with its packed parts opened, past their checksums."""
    lexicon = {word: [Pronunciation(tuple(phones.split()))] for word, phones in WORDS.items()}
    dictionary = Dictionary.compile(lexicon)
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
    return model_samples(folder) | audio_samples() | word_samples() | dictionary_samples()
