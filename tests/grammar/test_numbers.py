import math

import pytest

from hushmm import InputError
from hushmm.grammar.word_graph import sentence_cost
from support.grammars import compiled, sentences

DIGITS = ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]


def values(graph):
    return {words: graph.meaning(words).slots["n"] for words in sentences(graph)}


@pytest.mark.parametrize(
    ("first", "last", "step"), [(0, 0, 1), (7, 131, 1), (-25, 25, 5), (950, 2130, 17), (-9, -3, 2)]
)
@pytest.mark.parametrize("find", [str, {d: d.upper() for d in [*DIGITS, "minus"]}.get])
def test_a_range_says_its_numbers_and_no_others_at_one_cost(first, last, step, find):
    graph = compiled(f"public <r> = <{first}..{last} by {step}> {{n}};", find)
    numbers, said = range(first, last + 1, step), values(graph)
    assert set(said.values()) == set(numbers)
    for words in said:
        assert sentence_cost(graph, words) == pytest.approx(math.log(len(numbers)))


def test_a_large_range_has_a_small_graph():
    graph = compiled("public <r> = <-1000..999999999> {n};", str)
    assert len(graph.arcs) < 1000
    for text, value in {
        "a hundred and one": 101,
        "negative one thousand": -1000,
        "twelve thousand and six": 12_006,
        "nine hundred ninety million fifteen thousand two hundred and forty": 990_015_240,
        "minus one thousand one": None,
        "minus zero": None,
        "one billion": None,
        "twenty eleven": None,
    }.items():
        assert graph.meaning(text.split()).slots.get("n") == value
        assert (sentence_cost(graph, text.split()) < math.inf) == (value is not None)


def test_a_model_of_digits_says_them_in_turn():
    graph = compiled("public <r> = <8..101> {n};", {d: d for d in DIGITS}.get)
    assert values(graph) == {tuple(DIGITS[int(d)] for d in str(n)): n for n in range(8, 102)}


@pytest.mark.parametrize("span", ["5..1", "1..5 by 0", "0..1000000000000", "1.5..3"])
def test_a_bad_range_is_named_with_its_line(span):
    with pytest.raises(InputError, match=r"^grammar:2: .*range"):
        compiled(f"public <r> =\n<{span}>;")


def test_a_rule_of_the_grammar_wins_over_a_built_in_one():
    assert compiled("public <r> = <1..2> <GARBAGE>; <1..2> = a; <GARBAGE> = b;").words == {"A", "B"}
