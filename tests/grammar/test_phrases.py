import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushmm.bundled import bundled_folder
from hushmm.errors import InputError
from hushmm.grammar import draft
from hushmm.grammar.load import read_grammar
from hushmm.grammar.word_graph import sentence_cost
from support.grammars import load, seeded, strings_up_to


@seeded
@given(st.lists(st.text("ABC", min_size=1, max_size=4), min_size=1, max_size=30))
def test_the_graph_is_the_smallest_that_gives_each_phrase_an_equal_share(tmp_path_factory, phrases):
    graph = load(tmp_path_factory.getbasetemp(), "\n".join(map(" ".join, phrases)))
    for words in strings_up_to(4):
        expected = math.log(len(set(phrases))) if "".join(words) in phrases else math.inf
        assert sentence_cost(graph, words) == pytest.approx(expected)
    prefixes = {phrase[:n] for phrase in phrases for n in range(5)}
    futures = {frozenset(p[len(q) :] for p in phrases if p.startswith(q)) for q in prefixes}
    assert graph.n_states == len(futures)  # Myhill and Nerode


def test_ten_thousand_codes_take_forty_arcs(tmp_path):
    graph = load(tmp_path, "\n".join(" ".join(f"{code:04}") for code in range(10_000)))
    assert (graph.n_states, len(graph.arcs)) == (5, 40)


def test_punctuation_comments_and_sentence_marks_are_not_words(tmp_path):
    typed = '# <name> = doors\n"Open, please!"\n<s> don’t </s>  # why\nstop ...\n,,\n'
    assert load(tmp_path, typed) == load(tmp_path, "open please\ndon't\nstop")


def test_a_word_of_the_lexicon_keeps_its_punctuation(tmp_path):
    (tmp_path / "g").write_text("#hash a. a")
    assert read_grammar(tmp_path / "g", lambda word: word).words == {"#hash", "a.", "a"}


def test_unknown_words_are_listed_together(tmp_path):
    with pytest.raises(InputError, match=r"(?s)g\.txt:1,4: zza\n.*g\.txt:3: zzb\n.*--lexicon FILE"):
        load(tmp_path, "go zza\n\nzzb\nzza")


def test_a_flood_of_unknown_words_is_cut_short(tmp_path):
    with pytest.raises(InputError, match="and 900 more"):
        load(tmp_path, "\n".join(f"zz{n}" for n in range(1000)))


@pytest.mark.parametrize("text", ["", "\n \n", "# nothing yet"])
def test_an_empty_list_is_refused(tmp_path, text):
    with pytest.raises(InputError, match=r"g\.txt: the grammar is empty"):
        load(tmp_path, text)


def test_the_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(draft, "MAX_ARCS", 10)
    with pytest.raises(InputError, match=r"g\.txt:6: .*too large"):
        load(tmp_path, "a b\n" * 20)


def test_the_bundled_commands_need_only_the_bundled_digits():
    folder = bundled_folder("lexicon")
    digits = [line.split()[0] for line in (folder / "digits.txt").read_text().splitlines()]
    graph = read_grammar(folder / "digit-commands.txt", {d.lower(): d for d in digits}.get)
    assert sentence_cost(graph, ["NINE", "ONE", "ONE"]) == pytest.approx(math.log(8))


def test_a_text_with_no_line_ends_is_refused_at_its_line(tmp_path):
    with pytest.raises(InputError, match=r":2: a phrase may have at most 20,000 words"):
        load(tmp_path, "a\n" + "b " * 700_000)


def test_punctuation_of_any_script_is_ignored(tmp_path):
    assert load(tmp_path, "- 停止，开始。\n«go»।") == load(tmp_path, "停止 开始\ngo")
