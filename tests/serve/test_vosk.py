import io
import json
import math

import arpa
import pytest
import soundfile

from hushmm.serve.phrase_list import bigram_text
from support.clients import (
    ORDERS,
    RESET,
    as_pcm,
    as_samples,
    closing_code,
    recognizer,
    replies,
    reply,
    said,
    serving,
    texts,
    vosk,
)
from support.live import TEXTS, conversation

SAMPLES, TRUTH = conversation()
PCM = as_pcm(SAMPLES)


@pytest.mark.parametrize("size", [321, 3200])
def test_each_message_gets_one_reply_and_the_words_are_those_of_decode(server, size):
    with vosk(server.port) as client:
        answers = replies(client, PCM, size)
        assert closing_code(client) == 1000
    assert texts(answers) == list(TEXTS)
    assert " ".join(TEXTS) == recognizer().decode(as_samples(PCM)).text
    assert {"partial": "she miso"} in answers
    for final, (_, start, end) in zip(
        [one for one in answers if one.get("text")], TRUTH, strict=True
    ):
        first, last = final["result"][0], final["result"][-1]
        assert [first["start"], last["end"]] == pytest.approx([start, end], abs=0.08)
        assert 0.5 < first["conf"] <= 1


def test_a_whole_wav_file_in_one_message_loses_no_utterance(server):
    soundfile.write(file := io.BytesIO(), SAMPLES, 8000, format="WAV")
    with vosk(server.port, sample_rate=44100.0, words=0, model="/no/such/model") as client:
        whole = reply(client, file.getvalue())
    assert (whole["text"], "result" in whole) == (" ".join(TEXTS), False)
    assert texts(whole["utterances"]) == list(TEXTS)


def test_reset_gives_the_words_and_times_go_on(server):
    pcm = said("mash", tail=0.1)
    with vosk(server.port, noise=True) as client:
        assert reply(client, RESET)["text"] == ""
        *_, partial, first = replies(client, pcm, last=RESET)
        second = replies(client, pcm)[-1]
    assert partial["noise_db"] == pytest.approx(-40, abs=3)
    assert (first["text"], second["text"]) == ("mash", "mash")
    apart_s = second["result"][0]["start"] - first["result"][0]["start"]
    assert apart_s == pytest.approx(len(pcm) / 16000, abs=0.06)


def test_a_clients_grammar_is_its_own_and_gives_intents_and_slots(server):
    with vosk(server.port, grammar=ORDERS) as own, vosk(server.port) as other:
        order = replies(own, said("mash ice"), last=RESET)[-1]
        assert texts(replies(other, said("miso miso"))) == ["miso miso"]
        reply(own, bytes(3200))
        own.send(json.dumps({"config": {"grammar": "miso miso"}}))
        assert texts(replies(own, said("miso miso"))) == ["miso miso"]
    assert (order["text"], order["intent"], order["slots"]) == (
        "mash ice",
        "order",
        {"what": "mash"},
    )
    assert 0.5 < order["confidence"] <= 1


def test_a_phrase_list_gives_its_words_in_any_order_and_no_others(server):
    with vosk(server.port, phrase_list=["Ice, emu! xylophone", "[unk]"]) as client:
        assert texts(replies(client, said("emu ice emu"), last=RESET)) == ["emu ice emu"]
        assert "mash" not in " ".join(texts(replies(client, said("mash"))))


def test_a_phrase_lists_bigram_sums_to_one_and_favours_its_phrases():
    sections = bigram_text(["a b c", "a a", "c", "<s> [unk]"]).replace("\n\\", "\n\n\\")
    (model,) = arpa.loads("\n".join(map(_with_tabs, sections.split("\n"))))
    for history in ("<s>", "a", "b", "c"):
        assert math.fsum(model.p((history, w)) for w in ("a", "b", "c", "</s>")) == pytest.approx(1)
    assert model.s("a b c") > 10 * model.s("c b a") > 0


def _with_tabs(line):
    """As the oracle needs them: around an entry's words."""
    fields = line.split()
    if len(fields) != 3:
        return line
    return "\t".join(fields) if fields[2][-1].isdigit() else line.replace(" ", "\t", 1)


def test_alternatives_come_best_first():
    with (
        serving(nbest=5, beam=1000, wyoming_port=None) as server,
        vosk(server.port, max_alternatives=2) as client,
    ):
        best, second = replies(client, said("emu ice"))[-1]["alternatives"]
    assert [word["word"] for word in best["result"]] == best["text"].split() == ["emu", "ice"]
    assert best["confidence"] > second["confidence"]


def test_a_command_must_follow_the_wake_phrase():
    pcm = as_pcm(conversation(["mash ice", "she she", "emu ice"], gap=0.7)[0])
    with serving(ORDERS, wake="she she") as server:
        for config, heard in [({}, ["emu ice"]), ({"wake": None}, ["mash ice", "emu ice"])]:
            with vosk(server.port, **config) as client:
                assert [t for t in texts(replies(client, pcm)) if "ice" in t] == heard


def test_clients_cannot_fill_the_log(caplog):
    with serving() as server:
        for number in range(3):
            with vosk(server.port, phrase_list=["emu xylophone", "ice " * number]) as client:
                reply(client, RESET)
    assert caplog.text.count("xylophone") == 1


def nested(depth):
    rules = "".join(f"<r{n}> = <r{n + 1}> <r{n + 1}>;" for n in range(depth))
    return f"#JSGF V1.0; grammar g; public {rules} <r{depth}> = emu | ice;"


@pytest.mark.parametrize(
    ("sent", "message"),
    [
        ("hello", "not a JSON object"),
        ("[" * 100_000, "not a JSON object"),
        ("{}", "not of Vosk's protocol"),
        (1, "must be an object"),
        ({"sample_rate": 1e300}, "sample rate"),
        ({"sample_rate": math.nan}, "whole number"),
        ({"max_alternatives": []}, "whole number"),
        ({"phrase_list": "emu"}, "list of strings"),
        ({"phrase_list": ["[unk]"]}, "no words"),
        ({"phrase_list": ["emu"] * 10_000}, "--max-grammar-bytes"),
        ({"wake": "emu " * 30}, "100 characters"),
        ({"grammar": ["emu"]}, "must be a string"),
        ({"grammar": "emu\nxylophone \ud800"}, "grammar:2: xylophone"),
        ({"grammar": nested(17)}, "5,000 arcs"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_bad_message_gets_an_error_and_the_end(server, sent, message):
    with vosk(server.port) as client:
        error = reply(client, sent if isinstance(sent, str) else json.dumps({"config": sent}))
        assert message in error["error"]
        assert closing_code(client) == 1008


def test_a_clients_grammar_opens_no_file(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.gram").write_text("#JSGF V1.0; grammar other; public <word> = emu;")
    importing = "#JSGF V1.0; grammar g; import <other.word>; public <a> = <word>;"
    (tmp_path / "g.gram").write_text(importing)
    assert recognizer("g.gram").decode(as_samples(said("emu"))).text == "emu"
    for text, message in [(importing, "import"), ("other.gram", "words that the model lacks")]:
        with vosk(server.port, grammar=text) as client:
            assert message in reply(client)["error"]


def test_the_rate_changes_only_after_a_reset(server):
    faster = json.dumps({"config": {"sample_rate": 16000}})
    with vosk(server.port) as client:
        replies(client, bytes(100), last=RESET)
        client.send(faster)
        assert reply(client, bytes(100)) == {"partial": ""}
        assert "reset" in reply(client, json.dumps({"config": {"sample_rate": 8000}}))["error"]
