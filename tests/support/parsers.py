"""A sample of each format that hushmm parses, for the property tests and the fuzzer to damage."""

import gzip
import io
import struct
from contextlib import suppress

import kaldiio
import numpy as np
import soundfile

from hushmm.enhance.phone_classes import read_classes
from hushmm.errors import InputError
from hushmm.features.front_end import FrontEnd
from hushmm.features.options import read_config
from hushmm.grammar.load import read_grammar
from hushmm.io.inputs import read_inputs
from hushmm.io.lexicon import read_lexicon
from hushmm.io.pcm import read_pcm
from hushmm.io.training_data import read_training_data
from hushmm.io.transcripts import read_transcripts
from hushmm.outputs.journal import open_journal
from hushmm.outputs.nbest import read_nbest
from support.files import RATE, save_audio, save_texts, tone
from support.grammars import assert_fit_for_search, find_word


def audio(subtype, n_channels, form="WAV"):
    file = io.BytesIO()
    frames = np.tile(tone(0.002)[:, None] / 32768, n_channels)
    soundfile.write(file, frames, RATE, subtype, format=form)
    return file.getvalue()


def archive(dtype=np.float32, **form):
    file = io.BytesIO()
    kaldiio.save_ark(file, dict.fromkeys("ab", np.eye(2, dtype=dtype)), **form)
    return file.getvalue()


def load(name):
    for utterance in read_inputs([name]):
        with suppress(InputError):
            values = utterance.samples(RATE) if utterance.is_audio else utterance.matrix().values
            assert (values.dtype, values.flags.c_contiguous) == (np.float32, True)
            assert np.isfinite(values).all()


def load_lexicon(path):
    for variants in read_lexicon(path).values():
        assert all(all(v.phones) and v.phones and 0 < v.probability <= 1 for v in variants)


def load_transcripts(path):
    for key, words in read_transcripts(path).items():
        assert " ".join([key, *words]).split() == [key, *words]


def load_table(path):
    utterances, faults = read_training_data(path)
    assert faults or all(utterance.text for utterance in utterances)


def load_grammar(path):
    assert_fit_for_search(read_grammar(path, find_word))


def load_stream(path):
    data = path.read_bytes()
    _, chunks = read_pcm((data[at : at + 23] for at in range(0, len(data), 23)), RATE)
    assert all(np.abs(chunk).max() <= 1 for chunk in chunks)


def load_classes(path):
    phones = [phone for members in read_classes(path, PHONES).values() for phone in members]
    assert sorted({PHONES[0], *phones}) == sorted(PHONES)
    assert len(phones) == len(set(phones))


def load_lists(path):
    assert all(read_nbest(path.parent, language_costs=False).values())  # lm_cost refuses new keys
    for candidates in read_nbest(path.parent).values():
        assert np.isfinite([candidate.language_cost for candidate in candidates]).all()


def load_journal(path):
    path.write_bytes(b"hushmm journal run\n" + path.read_bytes())
    with open_journal(str(path), "run", resume=True) as journal:
        for entry in journal.earlier(1):
            assert len(entry.texts) == 1


def load_config(path):
    front_end = FrontEnd(read_config(path))
    assert np.isfinite(front_end.compute(tone(0.05))).all()


JSGF = b"""#JSGF V1.0 UTF-8;
grammar g; import <h.*>;
public <a> = /2/ b [<c>]* {t} | /.5/ ("d e" <NULL>)+ <a>; // x
<c> = <i> | <VOID>; /* y */
"""
ARPA = b"""\\data\\
ngram 1=3
ngram 2=2
\\1-grams:
-99 <s> -.3
-1 </s>
-.5 a -.1
\\2-grams:
-.2 <s> a
-.4 a a
\\end\\
"""
CONFIG = b"--use-energy=false # x\n--num-ceps=9\n--frame-length=20\n--low-freq=40\n--kind=mvdr\n"

PHONES = ("SIL", "AH0", "IY", "S")
WAVS = [
    audio("PCM_16", 1),
    audio("FLOAT", 2),
    audio("PCM_24", 2, "WAVEX"),
    audio("ULAW", 1),
    audio("DOUBLE", 1),
]
ARCHIVES = [archive(), archive(float), *(archive(compression_method=n) for n in (2, 3, 5))]
HTK_FILES = [
    struct.pack(">iihH2f2h", 6, 100_000, 2, 0x406, 1, 0, 1, 2),
    struct.pack("<iihH4fh", 2, 100_000, 8, 0x3006, 1, 2, 3, 4, 0),
]
SCP_FILES = [
    b"a whole.ark:2[0:1,0:1]\nb whole.ark:2\n",
    b'a r.wav\nb "q.wav"\nc r.wav:0\n',
    b"a whole.ark:2[:,1:1]\nb whole.ark\nc r.wav |\n",
]
LEXICONS = [
    b";;; x\na(2) 0.5 AH0 # x\nb\t1.0\tB IY1\n",
    b"a 1 0.1 1.1 0.9 AH #1\nb 2,5e-1 0.2 1 1 B\n",
    b"a\t1 2\nb\tm a1\n",
]
TRANSCRIPTS = [
    "<s> a é </s> (u1)\nb (u2 -3)\n".encode("utf-16"),
    b"a b(2) (u1)\n(u2)\n",
    b"u1 caf\xe9 (cough)\r\nu2\r\n",
    gzip.compress(b"u1 a\n", mtime=0),
]
TABLES = [
    b'file,text,speaker\nr.wav,"a, b",ann\nq,c,bob\n',
    b"sep=;\nTitle;;\nSentence;Path;\na;r;\n;;\nb;q.wav;\n",
    b'r.wav\t"a\nb"\nq.wav\tc\n',
    b"r|a\nq|b\n",
]
GRAMMARS = [
    JSGF,
    b"public <a> = <a> b | <c>; <c> = ([d] [e])* | <h.i> <NULL>;",
    b"import <h.i>; public <a> = b [<c>]; public <c> = /1f/ <a> | /0/ <i>+;",
]
TRIGRAM = ARPA.replace(b"2=2", b"2=2\nngram 3=1").replace(
    b"a a\n", b"a a .1\n\\3-grams:\n-2 <s> a a\n"
)
CONFIGS = [
    CONFIG,
    b"--sample-frequency=8000\n--high-freq=-200\n--num-mel-bins=15\n--cepstral-lifter=0\n"
    b"--dither=0\n--energy-floor=1\n--snip-edges=false\n--htk-compat\n--frame-shift=5\n"
    b"--window-type=blackman\n--blackman-coeff=.4\n--round-to-power-of-two=f\n--channel=-1\n",
]

# Each file's name, sound examples of it, and what reads it and checks the result.
SAMPLES = {
    "a.wav": (WAVS, load),
    "a.sph": ([audio("PCM_16", 1, "NIST")], load),
    "stream": ([audio("PCM_16", 2), audio("PCM_16", 1, "WAVEX"), b"\1\2\3\4\5"], load_stream),
    "binary.ark": (ARCHIVES, load),
    "text.ark": ([archive(text=True), "a [ ]\rb [ 1 2e1 ]\r".encode("utf-16")], load),
    "a.mfc": (HTK_FILES, load),
    "a.scp": (SCP_FILES, load),
    "segments": ([b"a r 0.1 0.2 0\nb r 0,25 -1\n"], lambda path: load(path.parent)),
    "lexicon": (LEXICONS, load_lexicon),
    "trn": (TRANSCRIPTS, load_transcripts),
    "a.csv": (TABLES, load_table),
    "a.gram": (GRAMMARS, load_grammar),
    "a.arpa": ([ARPA, TRIGRAM], load_grammar),
    "phrases": ([b"a b\n# c\n<s> A, d!\n"], load_grammar),
    "mfcc.conf": (CONFIGS, load_config),
    "classes": ([b"# x\nvowels AH iy\nothers S T\n"], load_classes),
    "words": ([b"u-1 1 2\nu-2 0\n", b"u-2 <s> a\nu-1\n"], load_lists),
    "journal": ([b'["a", ["a b\\n"], null]\n["b", [""], "gone"]\n'], load_journal),
}


def furnish(folder):
    """Add the files to which the samples refer."""
    texts = {
        "wav.scp": f"r {save_audio(folder / 'r.wav')}",
        "h.gram": "#JSGF V1.0; grammar h; public <i> = j;",
        "words.txt": "<eps> 0\na 1\nb 2\n",
        "lm_cost": "u-1 1.5\nu-2 0\n",
    }
    (folder / "whole.ark").write_bytes(archive())
    save_audio(folder / "q.wav")
    return save_texts(folder, texts)
