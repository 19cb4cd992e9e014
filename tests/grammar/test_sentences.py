import math
import pickle
import sys

import pytest

from hushmm import Grammar, InputError, UsageError
from hushmm.grammar.load import compile_grammar
from hushmm.grammar.vocabulary import Vocabulary
from hushmm.grammar.word_graph import sentence_cost
from support.grammars import compiled, sentences

hassil = pytest.importorskip("hassil")
yaml = pytest.importorskip("yaml")

HOUSE = """\
language: en
intents:
  Switch:
    data:
      - sentences:
          - "<turn> ({state};[the ]{thing:name})"
          - "{thing:name}['s] never[ ]mind"
        requires_context:
          domain: {value: [light, fan], slot: true}
        slots: {state: unknown, tries: 2}
      - sentences: ["<turn> {thing}"]
        excludes_context: {domain: light}
        expansion_rules: {turn: "(un|re)lock"}
  Set:
    data:
      - sentences: ["dim[mer] to {level}", "warm {heat}", "wait {1..3:n} {unit}"]
        lists:
          heat: {range: {from: 19, to: 21, fractions: halves}}
lists:
  thing:
    values:
      - {in: "desk (lamp|light)[s]", out: light.desk, context: {domain: light}}
      - {in: fan, out: {id: 7}, context: {domain: fan}}
      - {in: door, out: lock.front, context: {domain: lock}}
  state:
    values: ["on", {in: "(off|out)", out: false}]
  level:
    range: {from: 85, to: 115, step: 10, multiplier: 0.01}
  unit:
    values: ["minute[s]"]
expansion_rules:
  turn: "turn|switch"
"""


def graph_of(text):
    return compiled(text, str, is_open=True)


def with_sentences(*templates, rest=""):
    rows = "".join(f'\n        - "{template}"' for template in templates)
    return f"intents:\n  A:\n    data:\n      - sentences:{rows}\n{rest}"


def test_sentences_intents_and_slots_are_those_of_hassil():
    from hassil.sample import sample_intents

    intents, graph = hassil.Intents.from_dict(yaml.safe_load(HOUSE)), graph_of(HOUSE)
    flat = yaml.safe_load(HOUSE)  # its sampler knows no list of a block's own, nor an inline one
    flat["lists"] |= flat["intents"]["Set"]["data"][0]["lists"] | {"1..3": {"values": ["one"]}}
    sampled = {
        " ".join(text.replace("-", " ").split())
        for _, text in sample_intents(hassil.Intents.from_dict(flat), language="en")
        if not any(map(str.isdigit, text))
    }
    waits = {f"wait {n} minute{s}" for n in ("one", "two", "three") for s in ("", "s")}
    heats = {f"warm {n} point five" for n in ("nineteen", "twenty", "twenty one")}
    matched = {text: hassil.recognize(text, intents) for text in sampled | waits | heats}
    expected = {
        text: (found.intent.name, {name: one.value for name, one in found.entities.items()})
        for text, found in matched.items()
        if found
    }
    assert len(expected) > 80
    graph = pickle.loads(pickle.dumps(graph))
    assert {" ".join(words): graph.meaning(words) for words in sentences(graph)} == expected


def test_skip_words_may_come_at_either_end():
    graph = graph_of(with_sentences("stop", rest="skip_words: [please, can you]"))
    assert graph.meaning(["can", "you", "stop", "please"]) == ("A", {})
    assert math.exp(-sentence_cost(graph, ["please", "stop"])) == pytest.approx(0.05 * 0.9)
    assert len(sentences(graph)) == 9


def test_any_speech_and_a_sign_after_a_number():
    graph = graph_of(with_sentences("[unk] {5..5:n}%", "{6..6:n}-minute"))
    assert set(sentences(graph)) == {("[unk]", "five", "%"), ("six", "minute")}


def test_what_cannot_be_listed_is_named_and_left_out(caplog):
    templates = "zzplay {song}", "lights [in {area}]", "zzgo <away>"
    graph = compiled(with_sentences(*templates, rest="lists: {song: {wildcard: true}}"))
    assert sentences(graph) == [("LIGHTS",)]
    assert [message.partition(",")[0] for message in caplog.messages] == [
        "grammar:5: the list {song} is a wildcard",
        "grammar:6: the list {area} is not defined",
        "grammar:7: the rule <away> is not defined",
    ]


def test_the_graph_does_not_list_the_sentences():
    graph = graph_of(with_sentences("(a|b) " * 60, "(c;d;e;f;g;h)"))
    assert len(graph.arcs) == 2 * 60 + 6 * 2**5


def test_no_break_spaces_are_spaces():
    assert compiled(HOUSE.replace(" ", "\xa0")) == compiled(HOUSE)


def test_a_repeated_key_gets_a_warning(caplog):
    graph_of(with_sentences("{x}", rest="lists:\n  x: {values: [a]}\n  x: {values: [b]}"))
    assert "grammar:8: x is given twice" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_sentences("a", "b zzc"), "grammar:6: zzc"),
        (with_sentences("(a"), ":5: cannot read the template"),
        (with_sentences("a [] b"), ":5: cannot read the template"),
        (with_sentences("{x}"), "{x} is not defined.*\n.*no sentence can be said"),
        (with_sentences("<r>", rest="expansion_rules: {r: a <r>}"), ":6: .*refer to itself"),
        (with_sentences("(" * 200 + "a" + ")" * 200), ":5: .*at most 100 deep"),
        (with_sentences("(a;b;c;d;e;f;g;h;i)"), ":5: at most 8 parts"),
        (with_sentences("a " * 10_001), ":5: a template may have 20,000"),
        (with_sentences("{x}", rest="lists: {x: {values: [on]}}"), ":6: .*True must be text"),
        (with_sentences("{x}", rest="lists: {x: {range: {to: 5}}}"), ":6: a range needs"),
        (with_sentences("{x}", rest="lists: {x: {values: [{in: a, out: .nan}]}}"), ":6: .*JSON"),
        (with_sentences("a", rest="x: !!python/name:os.abort"), ":6: this is not YAML"),
        (with_sentences("a", rest="x: &x [*x]"), r":6: \*x must follow"),
        (with_sentences("a", rest="x: " + "[" * 31), ":6: YAML may nest at most 30"),
        ("intents:\n\tA: b", ":2: this is not YAML"),
        ("intents:\n  A:\n    sentences: [a]", ":3: `data:` is missing"),
        ("data:\n  - sentences:\n    - a", ":1: `intents:` is missing"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_fault_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        compiled(text)


ALIASES = "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(25))
DOUBLINGS = "".join(f"  r{n}: <r{n + 1}> <r{n + 1}>\n" for n in range(30))


@pytest.mark.parametrize(
    "text",
    [
        with_sentences("a", rest=f"a0: &a0 x\n{ALIASES}"),
        with_sentences("<r0>", rest=f"expansion_rules:\n{DOUBLINGS}  r30: a"),
        with_sentences("(a|b)" * 40),
        with_sentences("{0..999999999999,100003:n}"),
        "public <r> = <0..999999999999 by 100003>;",
    ],
    ids=["aliases", "rules", "one word", "range", "JSGF's range"],
)
def test_a_small_text_that_grows_without_end_is_refused(text):
    with pytest.raises(InputError, match="more than 2,000 arcs"):
        compile_grammar(Grammar.from_text(text, max_arcs=2000), Vocabulary(str))


def test_without_hassil_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "hushmm.grammar.sentences", None)
    with pytest.raises(UsageError, match=r"hushmm\[sentences\]"):
        compiled(HOUSE)
