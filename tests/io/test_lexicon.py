import sys

import pytest

from hushmm.errors import InputError
from hushmm.io.lexicon import Pronunciation, english_lexicon, read_lexicon
from hushmm.io.transcripts import read_transcripts
from hushmm.io.words import WordMatcher, typed_words


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file").write_text(text, encoding="utf-8")
        return tmp_path / "file"

    return save


def spelled(lexicon):
    return {word: [" ".join(p.phones) for p in variants] for word, variants in lexicon.items()}


@pytest.mark.parametrize(
    "text",
    [
        "zero Z IH R OW\none W AH N\nzero Z IY R OW\nzero Z IH R OW",
        ";;; # notes\nzero  Z IH1 R OW0\nzero(1)  Z IY1 R OW0\none  W AH1 N\n",
        "zero Z IH1 R OW0 # number\nzero(2) Z IY1 R OW0\nzero(3) Z IY2 R OW0\none W AH1 N\n",
        "# notes\nzero\t1.0\tZ IH R OW\nzero\t0,5\tZ IY R OW\none\t1\tW AH N #1\n",
        "zero 1.0 0.2 1.1 0.9 Z IH R OW\nzero 0.5 0.2 1.0 1.0 Z IY R OW\none 1 0.1 1 1 W AH N",
        '"zero"\t1\t"Z IH R OW"\n"zero"\t0.5\t"Z IY R OW"\n"one"\t1\t"W AH N"\n',
    ],
    ids=["kaldi", "cmudict 0.7", "cmudict.dict", "lexiconp", "silprob", "quoted cells"],
)
def test_each_style_gives_the_same_phones(saved, text):
    expected = {"zero": ["Z IH R OW", "Z IY R OW"], "one": ["W AH N"]}
    assert spelled(read_lexicon(saved(text))) == expected


def test_an_accent_saved_in_two_ways_is_one_word(saved):
    lexicon = read_lexicon(saved("caf\u00e9 K AE F EY\ncafe\u0301 K AH F EY"))
    assert spelled(lexicon) == {"café": ["K AE F EY", "K AH F EY"]}


def test_probabilities_are_read(saved):
    variants = read_lexicon(saved("a 1 AH\na 2.5e-1 EY"))["a"]
    assert variants == [Pronunciation(("AH",), 1.0), Pronunciation(("EY",), 0.25)]
    assert read_lexicon(saved("a 1.0 AH\na 0.5 EY\nuh AH"))["uh"] == [Pronunciation(("AH",), 1.0)]


@pytest.mark.parametrize(
    "entries",
    [
        {"#HASH": "HH AE SH", ";SEMI": "S EH M IY", "(PAREN": "P ER EH N", "(2)": "T UW"},
        {"3,5": "TH R IY", ",COMMA": "K AA M AH"},
        {"妈": "m a1", "马": "m a3"},
        {"Öl": "2 l", "ja": "j a", "nein": "n aI n"},
        {"a": "1 2", "b": "1 3"},
    ],
    ids=["punctuation", "commas", "tones", "sampa", "numbered phones"],
)
def test_what_only_looks_like_markup_is_kept(saved, entries):
    text = "".join(f"{word} {phones}\n" for word, phones in entries.items())
    assert spelled(read_lexicon(saved(text))) == {word: [p] for word, p in entries.items()}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a AH\n\nb", "file:3: b has no phones"),
        ("a 1.0 AH\nb 1.5 B", "file:2: the probability of b"),
        ("a 1.0 AH\nb n/a B IY\nc 0.5 S IY", "file:2: other lines have a probability .* n/a"),
        ("a １．０ AH\nb 1.0 B IY\nc 0.5 S IY", "file:1: other lines have a probability"),
        ("a\tAH\nnew york\tN UW\nb\tB IY", "file:2: the word new york holds a space"),
        ("<eps> 0\none 1\ntwo 2\n", "symbol table"),
        ("word,phones\nzero,Z IH R OW\n", "commas or semicolons"),
        ('"zero";"Z IH R OW"\n', "commas or semicolons"),
        (";;; nothing", "no words"),
    ],
)
def test_faults_name_the_line(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_lexicon(saved(text))


def test_words_match_unless_the_lexicon_tells_them_apart():
    matcher = WordMatcher(["STOP", "us", "US", "café", "Café", "straße", "don't"])
    asked = ["Stop", "us", "US", "Us", "Cafe\u0301", "STRASSE", "DON’T", "cafe"]
    assert list(map(matcher.find, asked)) == [
        *("STOP", "us", "US", None, "Café", "straße", "don't", None)
    ]


def test_english_words_keep_the_callers_spelling():
    pytest.importorskip("pocketsphinx")
    found = spelled(english_lexicon(["Zero", "STOP", "stop", "xqzzy"]))
    assert found == {"Zero": ["Z IH R OW", "Z IY R OW"], "STOP": ["S T AA P"], "stop": ["S T AA P"]}


def test_without_the_extra_there_is_a_warning(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "pocketsphinx", None)
    assert english_lexicon(["stop"]) == {}
    assert "hushmm[english]" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "u2\tgo  left\n\nu1",
        "<s> go left </s> (u2)\n(u1)\n",
        "go left (u2 -4711)\n (u1 -12)\n",
        "go left(u2)\n(u1)\n",
    ],
)
def test_kaldi_and_trn_transcripts_agree(saved, text):
    assert read_transcripts(saved(text)) == {"u2": ["go", "left"], "u1": []}


@pytest.mark.parametrize("ends", [["(cough)"] * 3, ["a(2)", "b(3)", "c"]])
def test_brackets_in_kaldi_text_are_not_keys(saved, ends):
    text = "".join(f"u{n} {end}\n" for n, end in enumerate(ends))
    assert read_transcripts(saved(text)) == {f"u{n}": [end] for n, end in enumerate(ends)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [("a (u1)\nb (u2)\nc (u1)", "3: the key u1 is already on line 1"), ("a (x)\nb\nc (y)", "2: ")],
)
def test_faults_in_trn(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_transcripts(saved(text))


def test_typed_sentences_lose_only_their_punctuation():
    words = typed_words("“Stop,” – don't x-ray <unk> [noise] 3.5!")
    assert words == ("Stop", "don't", "x-ray", "<unk>", "[noise]", "3.5")


def test_a_no_break_space_in_a_word_does_not_make_phones(tmp_path, caplog):
    text = "ten T EH N\nten\u00a0km T EH N\nnet\u00a0N EH T\nan AE\u00a0N\nat AE T\n"
    (tmp_path / "lexicon").write_text(text, encoding="utf-8")
    found = {
        w: [" ".join(v.phones) for v in vs] for w, vs in read_lexicon(tmp_path / "lexicon").items()
    }
    assert found == {"ten": ["T EH N"], "net": ["N EH T"], "an": ["AE N"], "at": ["AE T"]}
    assert "lexicon:2: 1 word(s)" in caplog.text
