from functools import cache
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hushmm.errors import InputError
from hushmm.tools.error_rates import score
from support.files import save_audio, save_texts
from support.grammars import seeded


def test_the_report_is_compute_wers():
    said = {"a": "one two three", "b": "four five", "c": "six seven", "d": "eight"}
    heard = {"a": "one too three", "b": "four", "c": "six seven", "d": "eight oh oh", "e": "extra"}
    assert str(score(said, heard)) == (
        "%WER 50.00 [ 4 / 8, 2 ins, 1 del, 1 sub ]\n"
        "%SER 75.00 [ 3 / 4 ]\n"
        "Scored 4 sentences, 0 not present in hyp."
    )


@settings(seeded, max_examples=60)
@given(st.text("abc", max_size=7), st.text("abc", max_size=7))
def test_errors_equal_the_edit_distance(said, heard):
    @cache
    def distance(a, b):
        if not a or not b:
            return len(a + b)
        both = distance(a[1:], b[1:]) + (a[0] != b[0])
        return min(both, distance(a[1:], b) + 1, distance(a, b[1:]) + 1)

    result = score({"u": list(said)}, {"u": list(heard)})
    assert result.errors == distance(said, heard)
    assert result.insertions - result.deletions == len(heard) - len(said)


def test_a_missing_hypothesis_in_each_mode():
    said, heard = {"a": "x y", "b": "z"}, {"b": "z"}
    assert str(score(said, heard)).startswith("%WER 66.67 [ 2 / 3, 0 ins, 2 del, 0 sub ] [PARTIAL]")
    assert str(score(said, heard, mode="present")).endswith("1 sentences, 1 not present in hyp.")
    with pytest.raises(InputError, match="such as a"):
        score(said, heard, mode="strict")


def test_files_match_across_format_case_and_unicode_form(tmp_path):
    texts = {"wav.scp": "", "text": "u1 CAFÉ DON'T\nu2\n", "hyp": "(u2)\n<s> cafe\u0301 don’t (u1)"}
    save_texts(tmp_path, texts)
    for reference in (tmp_path, tmp_path / "text", f"ark:{tmp_path}/text"):
        result = score(reference, tmp_path / "hyp")
        assert (result.n_words, result.errors, result.n_sentences) == (2, 0, 2)


def test_unrelated_transcripts_are_refused():
    with pytest.raises(InputError, match="no key is in both"):
        score({"a": "x"}, {"a.wav": "x"})


@pytest.mark.parametrize(
    ("texts", "name"),
    [
        ({"a 1.txt": "Go, left!", "b.txt": "stop"}, ""),
        ({"l.csv": "a 1.wav,Go left.\nb.wav,stop"}, "l.csv"),
        ({"l.tsv": "File\tText\na 1\tGo left.\nb\tstop"}, "l.tsv"),
        ({"l.tsv": "File\tText\na 1\tGo left.\nb\tstop"}, ""),
        ({"kaldi.tsv": "a_1\tgo left\nb\tstop\nnot.wav"}, "kaldi.tsv"),
    ],
)
def test_any_training_data_is_a_reference(tmp_path, texts, name):
    for recording in ("a 1.wav", "b.wav"):
        save_audio(tmp_path / recording)
    result = score(save_texts(tmp_path, texts) / name, {"a_1": "go right", "b": "stop"})
    assert (result.n_words, result.errors) == (3, 1)


def test_a_reference_with_a_missing_transcript_is_refused(tmp_path):
    for recording in ("a.wav", "b.wav"):
        save_audio(tmp_path / recording)
    with pytest.raises(InputError, match=r"b\.wav: there is no transcript"):
        score(save_texts(tmp_path, {"a.txt": "go"}), {"a": "go"})


@pytest.mark.parametrize(
    ("line", "kind"), [("a 1 0.30 0.25 go 0.98", "CTM"), ('{"key": "a", "text": "go"}', "JSON")]
)
def test_the_other_outputs_are_not_taken_for_transcripts(tmp_path, line, kind):
    with pytest.raises(InputError, match=f"hyp: this is {kind}"):
        score({"a": "go"}, save_texts(tmp_path, {"hyp": line}) / "hyp")


CHOICES = st.lists(st.lists(st.text("abc", max_size=2), min_size=1, max_size=2), max_size=3)


@settings(seeded, max_examples=40)
@given(CHOICES, CHOICES)
def test_alternatives_score_as_their_best_readings(said, heard):
    def marked(groups):
        texts = (" / ".join(" ".join(branch) or "@" for branch in group) for group in groups)
        return {"u": " ".join(f"{{ {text} }}" for text in texts)}

    def readings(groups):
        return [{"u": list("".join(branches))} for branches in product(*groups)]

    best = min(score(one, other).errors for one in readings(said) for other in readings(heard))
    assert score(marked(said), marked(heard)).errors == best


@pytest.mark.parametrize(
    ("said", "heard", "counts"),
    [
        (";; take 2\ngo { on / {up/in} x } (now) @ (U1)", "go in x (u1)\n;; (end)", (3, 0)),
        ("a (b) {laugh} and/or { c / @ } (u)", "a b {laugh} and/or d (u)", (4, 1)),
        ("u 停止，开始。 IŞIK İKİ ΟΔΟΣ", "u 停止 开始 ışık, iki οδός", (5, 0)),
        ("u kır @\u2028v ten\u00a0km", "u kir\nv ten km", (4, 2)),
    ],
)
def test_marks_scripts_and_comments(tmp_path, said, heard, counts):
    save_texts(tmp_path, {"ref": said, "hyp": heard})
    result = score(tmp_path / "ref", tmp_path / "hyp")
    assert (result.n_words, result.errors) == counts


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        ("{ a / b", "never closed"),
        ("{ a / b } }", "outside"),
        ("{ a / " * 900 + "} " * 900, "long"),
    ],
    ids=["open", "closed twice", "huge"],
)
def test_bad_alternatives_are_refused(said, cause):
    with pytest.raises(InputError, match=f"utterance u: .*{cause}"):
        score({"u": said}, {"u": "a " * 900})
