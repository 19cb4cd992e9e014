import math
import pickle
import random
import re

import pytest

from hushmm import InputError
from hushmm.grammar.word_graph import sentence_cost
from support.grammars import compiled, strings_up_to


def meaning(rules, text):
    return tuple(
        compiled(rules, lambda typed: None if " " in typed else typed).meaning(text.split())
    )


@pytest.mark.parametrize(
    ("body", "text", "slots"),
    [
        ("go (far | very far) {how}", "go very far", {"how": "very far"}),
        ("go far {how=10} {unit = 'sea\xa0miles'}", "go far", {"how": "10", "unit": "sea miles"}),
        ("go [far] {how} [please] {polite=yes}", "go", {}),
        ("go (far {how} | <NULL> {how=near})", "go", {"how": "near"}),
        ("(a {x} b {y}) {both}", "a b", {"x": "a", "y": "b", "both": "a b"}),
        ("(on {state=1} | off) {state}", "on", {"state": "1"}),
        ("(on {state=1} | off) {state}", "off", {"state": "off"}),
        ("(a | b) {x}+", "a b", {"x": "b"}),
        ("(a | b)+ {x}", "a b", {"x": "a b"}),
        ("(a {x[]=1} | b {x[]})+", "b a b", {"x": ["b", "1", "b"]}),
        ("(a | b) {x[]}+", "a", {"x": ["a"]}),
        ("a {x} | a {y}", "a", {"x": "a"}),
        ("/1/ a {x} | /2/ a {y}", "a", {"y": "a"}),
        ('"front door" {what} open', "front door open", {"what": "front door"}),
        ("(a | b) {x[]} [<r>] <NULL> {done=yes}", "a b", {"x": ["a", "b"], "done": "yes"}),
        ("<r> and b {x[]} | a {x[]}", "a and b and b", {"x": ["a", "b", "b"]}),
        ("<0..99> {n} percent", "forty two percent", {"n": 42}),
        ("(<0..99> percent) {n}", "forty two percent", {"n": "forty two percent"}),
        ("<-5..5> {n[]}+", "minus five zero", {"n": [-5, 0]}),
        ("[unk] stop {x} <GARBAGE>", "[unk] stop [unk] [unk]", {"x": "stop"}),
        ("[unk] stop {x} <GARBAGE>", "stop", {"x": "stop"}),
        ("call [unk] {who}", "call [unk]", {"who": "[unk]"}),
        ("call [unk] {who}", "call", {}),
    ],
)
def test_slots(body, text, slots):
    assert meaning(f"public <r> = {body};", text) == ("r", slots)


def test_the_intent_is_the_first_rule_that_matches_the_words_as_they_are():
    rules = "public <spot> = [unk] stop; public <a> = stop | x | y; public <b> = stop | go;"
    intents = [meaning(rules, text)[0] for text in ("stop", "[unk] stop", "go", "go go", "")]
    assert intents == ["a", "spot", "b", None, None]


def test_a_phrase_list_has_no_meaning():
    assert meaning("lights on\n", "lights on") == (None, {})


@pytest.mark.parametrize(
    "tag",
    [
        "{}",
        '{out="a"}',
        "{ out.size = rules.size; }",
        "{$.x = 1}",
        "{x = f(1)}",
        "{!{ if (x) { out = 1; } }!}",
        "{__import__('os').abort()}",
    ],
)
def test_scripts_load_and_fill_nothing(tag, caplog):
    assert meaning(f"public <r> = a {tag} b {{x}};", "a b") == ("r", {"x": "b"})
    assert not caplog.text


@pytest.mark.parametrize("body", ["a {=1}", "a {x=}", "a {x", "{x} a", "a {!{ x }"])
def test_a_bad_tag_is_named_with_its_line(body):
    with pytest.raises(InputError, match=r"^grammar:2: .*(tag|\{)"):
        compiled(f"public <r> =\n{body};")


def test_a_name_of_two_words_gets_a_warning(caplog):
    assert meaning("public <r> = a {drink size};", "a") == ("r", {})
    assert "grammar:1: the tag {drink size}" in caplog.text


def test_tags_add_nothing_to_the_search_graph():
    rules = "public <r> = <d> {x} c {y=1} | b <d> {z} c; <d> = (a {k} [b <d>] {l}) <NULL> {m=2};"
    assert compiled(rules) == compiled(re.sub(r"\{.*?\}", "", rules))


def test_a_long_recursive_sentence_and_a_pickled_grammar():
    graph = pickle.loads(pickle.dumps(compiled("public <r> = a [<r>] | b {last};", str)))
    assert graph.meaning(["a"] * 3000 + ["b"]) == ("r", {"last": "b"})


def drawn(rng, depth, rules):
    """An expansion as JSGF and as a regular expression. Each word has a tag."""
    kind = rng.choice("wr" if depth == 0 else "wrsscco*+")
    if kind == "r" and rules:
        return rng.choice(rules)
    if kind in "wr":
        word = rng.choice("ABC")
        return f"{word} {{heard[]}}", word
    (a, first), (b, second) = drawn(rng, depth - 1, rules), drawn(rng, depth - 1, rules)
    return {
        "s": (f"({a} {b})", f"({first}{second})"),
        "c": (f"({a} | {b})", f"({first}|{second})"),
        "o": (f"[{a}]", f"({first})?"),
    }.get(kind, (f"({a}){kind}", f"({first}){kind}"))


def test_random_grammars_parse_what_regular_expressions_match():
    rng = random.Random(0)
    for _ in range(40):
        inner, pattern = drawn(rng, 2, [])
        roots = [drawn(rng, 2, [("<inner>", pattern)]) for _ in range(2)]
        text = "".join(f"public <r{n}> = ({body}) {{all}};" for n, (body, _) in enumerate(roots))
        graph = compiled(f"{text} <inner> = {inner};")
        for words in strings_up_to(3)[1:]:
            fits = [f"r{n}" for n, (_, p) in enumerate(roots) if re.fullmatch(p, "".join(words))]
            slots = {"heard": list(words), "all": " ".join(words)}
            assert graph.meaning(words) == ((fits[0], slots) if fits else (None, {}))
            assert (sentence_cost(graph, words) < math.inf) == bool(fits)
