import math
import random

import arpa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushmm.errors import InputError
from hushmm.grammar import arpa as arpa_compiler
from hushmm.grammar import draft
from hushmm.grammar.load import read_grammar
from hushmm.grammar.word_graph import sentence_cost
from support.grammars import assert_fit_for_search, find_word, load, seeded, strings_up_to

# Backing off would read B after A for -0.6, where the bigram says -2.
BIGRAM = """\\data\\
ngram 1=4
ngram 2=2

\\1-grams:
-99\t<s>\t-0.2
-0.7\t</s>
-0.4\tA\t-0.1
-0.5\tB

\\2-grams:
-0.3\t<s> A
-2\tA B

\\end\\
"""


def log10_score(graph, words):
    return -sentence_cost(graph, words) / math.log(10)


def random_model(rng, order, density):
    """Unnormalised, with zeros, back-off weights above 1 and n-grams that lack their prefix."""
    sections = []
    for n in range(1, order + 1):
        lines = []
        for gram in strings_up_to(n, ["<s>", "A", "B", "C", "</s>"])[-(5**n) :]:
            if "<s>" in gram[1:] or "</s>" in gram[:-1] or (n > 1 and rng.random() > density):
                continue
            is_zero = n > 1 and gram != ("<s>", "A") and rng.random() < 0.05
            line = f"{-99 if is_zero else round(rng.uniform(-2, 0), 3)}\t{' '.join(gram)}"
            if n < order and rng.random() < 0.7:
                line += f"\t{-99 if rng.random() < 0.05 else round(rng.uniform(-1.5, 0.5), 3)}"
            lines.append(line + "\n")
        sections.append(lines)
    counts = "".join(f"ngram {n}={len(lines)}\n" for n, lines in enumerate(sections, 1))
    body = "".join(f"\n\\{n}-grams:\n{''.join(lines)}" for n, lines in enumerate(sections, 1))
    return f"\\data\\\n{counts}{body}\n\\end\\\n"


def library_score(model, words):
    score = model.log_s(("<s>", *words, "</s>"), sos=None, eos=None) - model.log_p("<s>")
    return -math.inf if score < -70 else score  # the library takes -99 at its word


@seeded
@given(st.integers(0, 2**32), st.integers(1, 5), st.sampled_from([0.1, 0.4, 0.9]))
def test_scores_equal_the_arpa_library(tmp_path_factory, seed, order, density):
    text = random_model(random.Random(seed), order, density)
    [model] = arpa.loads(text)
    expected = {words: library_score(model, words) for words in strings_up_to(4)}
    if all(score == -math.inf for words, score in expected.items() if words):
        return
    graph = load(tmp_path_factory.getbasetemp(), text)
    assert {words: log10_score(graph, words) for words in expected} == pytest.approx(expected)


def test_back_off_does_not_undercut_a_listed_bigram(tmp_path, caplog):
    graph = load(tmp_path, BIGRAM)
    assert log10_score(graph, "AB") == pytest.approx(-0.3 - 2 - 0.7)
    assert log10_score(graph, "BA") == pytest.approx(-0.2 - 0.5 - 0.4 - 0.1 - 0.7)
    assert not caplog.records


def test_a_safe_model_gets_no_copies(tmp_path):
    assert load(tmp_path, BIGRAM.replace("-2\t", "-0.2\t")).n_states == 3


def test_past_the_limit_back_off_is_plain_and_says_so(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(arpa_compiler, "MAX_COPIED_ARCS", 0)
    assert log10_score(load(tmp_path, BIGRAM), "AB") == pytest.approx(-0.3 - 0.6 - 0.7)
    assert "too large to score exactly" in caplog.text


def test_too_many_ngrams_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(draft, "MAX_ARCS", 5)
    with pytest.raises(InputError, match="too large"):
        load(tmp_path, BIGRAM)


def test_unknown_words_are_dropped_with_one_warning(tmp_path, caplog):
    text = BIGRAM.replace("1=4", "1=7").replace("2=2", "2=3")
    text = text.replace("-0.5", "-1 zza\n-1 zzb\n-1 <UNK>\n-0.5").replace("-2\t", "-1 A zza\n-2 ")
    assert load(tmp_path, text) == load(tmp_path, BIGRAM)
    [warning] = caplog.messages
    assert ": zza, zzb. " in warning
    assert "--lexicon FILE" in warning


def test_a_wrong_count_is_only_a_warning(tmp_path, caplog):
    assert load(tmp_path, BIGRAM.replace("2=2", "2=999999999999")) == load(tmp_path, BIGRAM)
    assert "promises 999999999999 2-grams, but there are 2" in caplog.text


def test_a_preamble_and_capital_marks_change_nothing(tmp_path):
    preamble = "Starts at \\data\\\nngram 1=nr\n\\1-grams:\n<w> = a word\nends at \\end\\\n"
    assert load(tmp_path, preamble + BIGRAM.replace("s>", "S>")) == load(tmp_path, BIGRAM)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\\end\\", "", "cut short"),
        ("\\data\\", "", "alone on a line"),
        ("ngram 2=2", "ngram two", ":3: found ngram two"),
        ("ngram 2=2", "ngram 33=2", ":3: the order must be"),
        ("ngram 2=2", "", ":11: the header has no `ngram 2=`"),
        ("-0.5", "-0,5", ":9: found -0,5"),
        ("-0.5", "nan", ":9: found nan"),
        ("-0.1", "inf", ":8: found inf"),
        ("A B", "A", ":13: a 2-gram needs"),
        ("A B", "<s> A", ":13: <s> A is already on line 12"),
        ("-0.7\t</s>", "", "no sentence can end"),
    ],
)
def test_a_fault_names_the_file_the_line_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"g\.txt.*{message}"):
        load(tmp_path, BIGRAM.replace(old, new))


def test_a_model_with_no_known_word_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"none of zza, zzb.*--lexicon"):
        load(tmp_path, BIGRAM.replace("A", "zza").replace("B", "zzb"))


def test_the_an4_model_loads_as_it_is(real_data):
    graph = read_grammar(real_data / "an4/etc/an4.lm", find_word)
    assert_fit_for_search(graph)
    assert (len(graph.words), graph.n_states) == (104, 2)
    assert log10_score(graph, []) == 0
    assert log10_score(graph, ["RUBOUT", "A"]) == pytest.approx(3 * -2.0253)


@pytest.mark.parametrize("end", [-99, -99.999])
def test_an_end_that_was_not_modelled_stays_possible(tmp_path, end):
    graph = load(tmp_path, f"\\data\\\nngram 1=2\n\\1-grams:\n-1 a\n{end} </s>\n\\end\\\n")
    assert sentence_cost(graph, ["A"]) == pytest.approx((1 - end) * math.log(10))


def test_a_no_break_space_is_part_of_a_word_unless_it_stands_for_every_blank(tmp_path, caplog):
    head = "\\data\\\nngram 1=3\nngram 2=0\n\\1-grams:\n-1\t</s>\n"
    graph = load(tmp_path, f"{head}-1\tten\xa0km\t-0.1\n-2\xa0a\xa0-0.1\n\\end\\\n")
    assert graph.words == {"A"}
    assert "ten\\xa0km" in caplog.text
