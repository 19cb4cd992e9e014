"""Grammars from memory, their meanings in results, and changing them."""

import json

import numpy as np
import pytest

from hushmm import Endpoints, Grammar, InputError, Model, Recognizer, UsageError
from hushmm.decoding import cutting
from hushmm.outputs.lines import json_line
from support import language
from support.commands import run_here
from support.live import STORED_MODEL, chunks, conversation, timed

MODEL = Model.load(STORED_MODEL)
RULES = "public <feed> = (emu | she) {who} (ice | miso) {what}; public <halt> = mash {how=hard};"
SAMPLES, _ = conversation(["emu ice"])
FED = "feed", {"who": "emu", "what": "ice"}


def meaning(heard):
    return heard.intent, {name: value.lower() for name, value in heard.slots.items()}


def test_each_kind_of_source_gives_the_same_words(tmp_path):
    (path := tmp_path / "commands.txt").write_text("emu ice\nmash\n")
    base, phrases = Recognizer(MODEL), ["emu ice", "mash"]
    sources = [path, str(path), phrases, iter(phrases), "public <r> = emu ice | mash;"]
    sources += [Grammar.from_file(path), Grammar.from_text("\ufeffemu ice\r\nmash")]
    expected = Recognizer(MODEL, grammar=phrases).decode(SAMPLES)
    assert expected.text == "emu ice"
    for source in sources:
        assert base.with_grammar(source).decode(SAMPLES).words == expected.words
    assert base.with_grammar(["mash"]).decode(SAMPLES).text == "mash"
    assert base.decode(SAMPLES).text == "emu ice"


@pytest.mark.parametrize(
    ("source", "error", "message"),
    [
        ("no-such.txt", InputError, "no such file"),
        ([], InputError, "empty"),
        (["mash", "emu zebra"], InputError, "grammar:2: zebra"),
        (["mash", 5], UsageError, "text is needed, not 5"),
        (b"mash", UsageError, "not bytes"),
        (Grammar.from_text(RULES, "mine", max_arcs=5), InputError, "mine.*more than 5 arcs"),
    ],
)
def test_a_bad_grammar_is_refused(source, error, message):
    with pytest.raises(error, match=message):
        Recognizer(MODEL, grammar=source)


@pytest.mark.parametrize("rules", ["import <g.*>; public <r> = <x>;", "public <r> = <g.x>;"])
def test_text_imports_no_file(tmp_path, monkeypatch, rules):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.gram").write_text("public <x> = mash;")
    for source in (rules, Grammar.from_text(rules, name=str(tmp_path / "main.gram"))):
        with pytest.raises(InputError, match="cannot import g"):
            Recognizer(MODEL, grammar=source)


def test_meaning_comes_with_every_way_of_decoding():
    recognizer = Recognizer(MODEL, grammar=RULES, nbest=3, beam=1e4)
    stream = recognizer.stream(endpoints=Endpoints())
    rescored = recognizer.rescore(SAMPLES, ["mash", "emu ice"])
    twice = Recognizer(MODEL, grammar=RULES, passes=2).decode(SAMPLES)
    for result in (recognizer.decode(SAMPLES), *stream.feed(SAMPLES), rescored, twice):
        assert meaning(result) == FED
        assert result.confidence == pytest.approx(np.mean([w.confidence for w in result.words]))
    assert list(map(meaning, rescored.nbest)) == [FED, ("halt", {"how": "hard"})]
    record = json.loads(json_line(rescored))
    assert (record["intent"], record["slots"]) == (rescored.intent, rescored.slots)
    assert record["confidence"] == pytest.approx(rescored.confidence, abs=1e-4)
    assert record["nbest"][1]["slots"] == {"how": "hard"}
    rest = stream.finish()
    assert (rest.text, rest.intent, rest.slots, rest.confidence) == ("", None, {}, None)


def test_a_long_recording_s_slots_are_from_all_its_segments(monkeypatch):
    monkeypatch.setattr(cutting, "SEGMENT_FRAMES", 250)
    recognizer = Recognizer(MODEL, grammar="public <r> = (emu | mash) {x[]}*;", passes=2, nbest=2)
    result = recognizer.decode(conversation(["emu", "mash", "emu"])[0])
    assert result.slots == result.nbest[0].slots == {"x": ["emu", "mash", "emu"]}


@pytest.mark.parametrize("noise", ["auto", "jmpf"])
@pytest.mark.parametrize("when", ["under way", "at the result", "in the pause"])
def test_a_stream_changes_its_grammar_between_utterances(noise, when):
    samples, truth = conversation(["emu ice", "mash"], gap=1.5)
    at = {"under way": truth[0][2] - 0.1, "in the pause": truth[1][1] - 0.2}.get(when, np.inf)
    stream = Recognizer(MODEL, grammar=["emu ice"], noise=noise).stream(endpoints=Endpoints())
    heard, size, is_due = [], language.RATE // 50, True
    for number, chunk in enumerate(chunks(samples, size)):
        if is_due and (number / 50 >= at or (heard and at == np.inf)):
            noise_db, is_due = stream.noise_db, False
            with pytest.raises(InputError):
                stream.set_grammar(["zebra"])
            stream.set_grammar("public <halt> = mash;")
            assert stream.noise_db == pytest.approx(noise_db, abs=0.5)
        heard += stream.feed(chunk)
    assert [(result.text, result.intent) for result in heard] == [
        ("emu ice", None),
        ("mash", "halt"),
    ]
    assert timed(heard[1].words)[0][1:] == pytest.approx(truth[1][1:], abs=0.1)


def test_a_stream_of_one_utterance_changes_its_grammar_only_before_it_is_fed():
    stream = Recognizer(MODEL, grammar=["mash"]).stream()
    stream.set_grammar(RULES)
    stream.feed(SAMPLES)
    with pytest.raises(UsageError, match="endpoints"):
        stream.set_grammar(["mash"])
    assert meaning(stream.finish()) == FED


def test_a_grammar_is_compiled_once_for_many_streams(monkeypatch):
    recognizer, grammar = Recognizer(MODEL), Grammar.from_text(RULES)
    recognizer.with_grammar(grammar)
    monkeypatch.delattr("hushmm.search.transcriber.compile_graph")
    stream = recognizer.stream()
    stream.set_grammar(grammar)
    stream.feed(SAMPLES)
    assert meaning(stream.finish()) == FED


def test_the_command_line_writes_meanings(tmp_path, capfd):
    (tmp_path / "rules.gram").write_text(RULES)
    language.save_wav(tmp_path / "a.wav", language.say("emu ice"))
    options = "--model", STORED_MODEL, "--grammar", tmp_path / "rules.gram"
    ran = run_here(capfd, "decode", tmp_path / "a.wav", *options, "--json", tmp_path / "out")
    record = json.loads((tmp_path / "out").read_text())
    assert (ran.status, record["intent"], record["slots"]) == (0, *FED)
