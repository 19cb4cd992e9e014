"""The bundled models, used as a newcomer would, on voices that they have not heard."""

import json
import subprocess
from functools import cache

import numpy as np
import pytest
import soundfile
import soxr

import hushmm
from egs.demo import run as demo
from hushmm.bundled import bundled_folder
from hushmm.features.front_end import FrontEnd
from hushmm.features.loading import cepstra
from support.commands import run_here, start
from support.english import RATE, say
from support.live import chunks, timed

COMMANDS = [
    "turn on the light",
    "turn off the light",
    "make some coffee",
    "set it to 72°",
    "TV off",
]
TALK = "the weather was fine when we walked to the station"
english = cache(lambda: hushmm.Model.load("english"))


def recognizer(grammar=COMMANDS, **options):
    return hushmm.Recognizer(english(), grammar=grammar, **options)


def listened(samples, size=1600, grammar=COMMANDS, **options):
    stream = recognizer(grammar).stream(endpoints=hushmm.Endpoints(), **options)
    results = [one for chunk in chunks(samples, size) for one in stream.feed(chunk)]
    return [one for one in (*results, stream.finish()) if one.words]


def texts(results):
    return [one.text for one in results]


@pytest.mark.parametrize(
    ("word", "ways"),
    [("yolk", ["Y OW K", "Y OW L K"]), ("salmon", ["S AE M AH N"]), ("almost", ["AO L M OW S T"])],
)
def test_a_silent_l_may_be_sounded(word, ways):
    assert [" ".join(one.phones) for one in english().pronounce(word).pronunciations] == ways


def test_it_is_small_and_prompt():
    assert (bundled_folder("models") / "english.hushmm").stat().st_size < 15e6
    assert english()._network.lookahead * english().front_end.seconds_per_frame <= 0.2


@pytest.mark.parametrize("voice", ["m3", "f2"])
def test_words_come_back_as_they_were_typed(voice):
    assert [recognizer().decode(say(text, voice=voice)).text for text in COMMANDS] == COMMANDS


@pytest.mark.parametrize("rate", [8000, 22050, 48000])
def test_any_common_rate(rate):
    samples = soxr.resample(say("make some coffee"), RATE, rate)
    assert recognizer().decode(samples, rate).text == "make some coffee"


def test_the_network_hears_narrow_audio_with_its_bands_empty():
    samples = soxr.resample(say("make some coffee"), RATE, 8000)
    utterance = hushmm.Utterance.from_samples("narrow", samples, 8000)
    plain = cepstra(utterance, FrontEnd(english().front_end))
    for weight in (None, 0):
        made = recognizer(network_weight=weight, noise="none")
        heard = cepstra(utterance, made._passes.transcriber.front_end)
        assert np.array_equal(heard, plain) == (weight is None)


@pytest.mark.parametrize("network_weight", [None, 0])
@pytest.mark.parametrize(
    "options",
    [
        *({"noise": name} for name in ("none", "static", "em", "kp", "jmpf", "auto")),
        {"passes": 2},
        {"enhance": "kalman"},
        {"enhance": hushmm.ParticleFilter(speech_model="class")},
        {"adapt": ["vtln", "cmllr", "mllr"]},
    ],
    ids=lambda options: str(next(iter(options.values())))[:14],
)
def test_every_method_works_with_the_network_and_without(options, network_weight):
    listener = recognizer(network_weight=network_weight, **options)
    assert listener.decode(say("make some coffee")).text == "make some coffee"


def test_info_gives_the_penalty_that_is_in_use(capfd):
    row = " ".join(run_here(capfd, "info", "english").out.split("Network")[1].split())
    penalty = float(row.split("word penalty ")[1].split(",")[0])
    samples = say("TV off")
    usual, given, other = (
        recognizer(word_penalty=one, nbest=2).decode(samples).nbest[0].cost
        for one in (None, penalty, penalty + 1)
    )
    assert usual == given != other


def test_with_no_grammar_it_shows_how_to_give_one():
    with pytest.raises(hushmm.UsageError, match=r"--grammar commands\.txt"):
        hushmm.Recognizer(english())


def test_other_speech_is_dropped_only_when_asked(tmp_path, capfd):
    (tmp_path / "commands.txt").write_text("\n".join(COMMANDS))
    soundfile.write(tmp_path / "order.wav", say("turn off the light"), RATE)
    soundfile.write(tmp_path / "talk.wav", say(TALK), RATE)
    command = "decode", tmp_path / "order.wav", tmp_path / "talk.wav"
    command += "--grammar", tmp_path / "commands.txt"
    screened = run_here(capfd, *command, "--min-confidence", 0.5)
    assert screened.out == "order turn off the light\ntalk\n"
    order, talk = map(json.loads, run_here(capfd, *command, "--json", "-").out.splitlines())
    assert talk["words"]
    assert talk["confidence"] < 0.1 < 0.7 < order["confidence"]


def test_a_near_miss_is_less_sure_than_the_phrase():
    listener = recognizer(["open the front door"])
    said, near = (listener.decode(say(f"open the {which} door")) for which in ("front", "back"))
    assert near.confidence < 0.9 < said.confidence
    assert [word.confidence < 0.5 for word in near.words] == [False, False, True, False]


def test_a_word_is_spotted_among_others():
    result = recognizer("public <a> = <GARBAGE> (coffee | window) <GARBAGE>;").decode(
        say("could you please open the window for me")
    )
    assert result.text == "[unk] window [unk]"


def test_a_stream_keeps_the_commands_whatever_its_chunks():
    samples = say("make some coffee", 2, TALK, 2, "turn on the", 0.8, "light")
    one, other = listened(samples), listened(samples, 333)
    assert texts(one) == ["make some coffee", "turn on the light"]
    assert [timed(result.words) for result in one] == [timed(result.words) for result in other]


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        (["make some coffee"], []),
        (["hey kitchen make some coffee"], ["make some coffee"]),
        (["hey kitchen", 2.5, "make some coffee", 1.5, "TV off"], ["make some coffee"]),
        ([f"{TALK} hey kitchen", 0.3, "turn on the light"], ["turn on the light"]),
        (["hey kitchen", 8, "make some coffee"], []),
    ],
    ids=["asleep", "one breath", "one command", "amid talk", "too late"],
)
def test_a_wake_phrase(parts, expected):
    assert texts(listened(say(*parts), wake="hey kitchen")) == expected


def test_a_wake_phrase_chooses_english_for_a_grammar_of_digits(tmp_path):
    (tmp_path / "floors.txt").write_text("four\nseven")
    flags = "--grammar", tmp_path / "floors.txt", "--wake", "hey kitchen", "--rate", RATE
    listening = start("listen", *flags, stdin=subprocess.PIPE, text=False)
    out, _ = listening.communicate(
        (32767 * say("hey kitchen", 0.3, "seven")).astype("<i2").tobytes()
    )
    assert out.split()[1:] == [b"seven"]


@pytest.mark.parametrize(("phrase", "fault"), [("go", "short"), ("hello there you", "everyday")])
def test_an_easy_wake_phrase_gets_a_warning(phrase, fault, caplog):
    recognizer().stream(wake="hey kitchen")
    assert not caplog.text
    recognizer().stream(wake=phrase)
    assert fault in caplog.text


def test_the_demo_hears_its_commands_and_nothing_else(capsys):
    demo.main()
    rows = [line.split("|")[1:3] for line in capsys.readouterr().out.splitlines() if "|" in line]
    heard = {said.strip(): words.strip() for said, words in rows[2:]}
    assert heard == {text: text for text in demo.COMMANDS} | dict.fromkeys(
        demo.OTHER_TALK, "(nothing)"
    )


def test_digits_hears_a_new_voice_with_no_flags():
    said, recognizer = "ZERO ONE TWO THREE FOUR FIVE SIX SEVEN EIGHT NINE", hushmm.Recognizer()
    heard = {v: recognizer.decode(say(said.lower(), voice=v), RATE).text for v in ("m3", "f2")}
    assert hushmm.score(dict.fromkeys(heard, said), heard).errors <= 3


@pytest.mark.parametrize("name", ["digits", "digits-1"])
def test_transforms_are_used_with_the_digits_that_they_fit(name, tmp_path, caplog):
    take = hushmm.Utterance.from_samples("take", say("1 2 3 4 5 6 7 8 9 zero"), RATE, "ann")
    hushmm.save_transforms(hushmm.Recognizer(name, adapt="cmllr").decode(take).transforms, tmp_path)
    named, unnamed = (hushmm.Recognizer(one, transforms=tmp_path, nbest=2) for one in (name, None))
    assert np.array_equal(*(r.model.topology.stay for r in (named, unnamed)))
    assert named.decode(take).nbest[0].cost == unnamed.decode(take).nbest[0].cost
    assert ("predecessor" in unnamed.model.sections) == (name == "digits")
    assert not caplog.text
