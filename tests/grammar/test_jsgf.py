import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushmm.bundled import bundled_folder
from hushmm.errors import InputError
from hushmm.grammar import draft
from hushmm.grammar.jsgf_syntax import MAX_NESTING
from hushmm.grammar.load import read_grammar
from hushmm.grammar.word_graph import sentence_cost
from support.grammars import find_word, load, seeded, strings_up_to

HEAD = "#JSGF V1.0;\ngrammar g;\n"


def probability(graph, sentence):
    return math.exp(-sentence_cost(graph, sentence.upper().split()))


def expansions(leaves):
    return st.recursive(
        st.sampled_from(leaves),
        lambda inner: st.one_of(
            st.tuples(st.just("series"), inner, inner),
            st.tuples(st.just("choice"), inner, inner, st.integers(0, 3)),
            st.tuples(st.sampled_from("?*+"), inner),
        ),
        max_leaves=8,
    )


def as_jsgf(node):
    match node:
        case "series", left, right:
            return f"{as_jsgf(left)} {as_jsgf(right)}"
        case "choice", left, right, weight:
            return f"(/{weight}/ {as_jsgf(left)} | /1/ {as_jsgf(right)})"
        case "?", body:
            return f"[{as_jsgf(body)}]"
        case operator, body:
            return f"({as_jsgf(body)}){operator}"
    return node


def as_regex(node):
    match node:
        case "series", left, right:
            return as_regex(left) + as_regex(right)
        case "choice", left, right, weight:
            return f"(?:{as_regex(left)}|{as_regex(right)})" if weight else as_regex(right)
        case operator, body:
            return f"(?:{as_regex(body)}){operator}"
    return {"<NULL>": "", "<VOID>": "(?!)"}.get(node, node)


def derivations(node, rules):
    """Each string of up to four words, with the probability of its best derivation."""

    def join(left, right):
        return best(
            (a + b, p * q) for a, p in left.items() for b, q in right.items() if len(a + b) <= 4
        )

    def mix(left, right, share):
        return best(
            [(s, p * share) for s, p in left.items()]
            + [(s, p * (1 - share)) for s, p in right.items()]
        )

    def best(pairs):
        return {s: p for s, p in sorted(pairs, key=lambda pair: pair[1]) if p > 0}

    match node:
        case "series", left, right:
            return join(derivations(left, rules), derivations(right, rules))
        case "choice", left, right, weight:
            return mix(derivations(left, rules), derivations(right, rules), weight / (weight + 1))
        case "?", body:
            return mix(derivations(body, rules), {"": 1}, 0.5)
        case operator, body:
            once, star = derivations(body, rules), {}
            for _ in range(5):
                star = mix(join(once, star), {"": 1}, 0.5)
            return star if operator == "*" else join(once, star)
    return {"<NULL>": {"": 1}, "<VOID>": {}, **rules}.get(node, {node: 1})


@seeded
@given(expansions(["A", "B", "C", "<NULL>", "<VOID>"]))
def test_language_equals_a_regular_expression(tmp_path_factory, node):
    graph = load(tmp_path_factory.getbasetemp(), f"{HEAD}public <r> = {as_jsgf(node)} | D;")
    pattern = re.compile(as_regex(node))
    for words in strings_up_to(3):
        accepted = sentence_cost(graph, words) < math.inf
        assert accepted == bool(pattern.fullmatch("".join(words))), words


@seeded
@given(st.data(), st.sampled_from(["left", "right", "anywhere"]))
def test_costs_of_recursive_rules_equal_brute_force(tmp_path_factory, data, side):
    names = ["<p>", "<q>"]
    parts = expansions(["A", "B", "<NULL>", "<VOID>", "<w>", *(names * (side == "anywhere"))])
    bodies = {"<w>": data.draw(expansions(["A", "B"]))}
    for name in names:
        call = [data.draw(parts), data.draw(st.sampled_from(names))]
        call = call[::-1] if side == "left" else call
        bodies[name] = ("choice", ("series", *call), data.draw(parts), 2)
    bodies["<top>"] = ("choice", data.draw(expansions(["A", *names])), "D", 1)
    text = HEAD + "".join(f"{name} = {as_jsgf(body)};\n" for name, body in bodies.items())
    try:
        graph = load(tmp_path_factory.getbasetemp(), text.replace("<top>", "public <top>"))
    except InputError as error:
        if side == "anywhere" and "finite graph" in str(error):
            return
        raise
    rules, previous = {name: {} for name in bodies}, None
    while rules != previous:
        previous, rules = rules, {name: derivations(body, rules) for name, body in bodies.items()}
    for words in strings_up_to(4, "AB"):
        expected = rules["<top>"].get("".join(words), 0)
        assert math.exp(-sentence_cost(graph, words)) == pytest.approx(expected, rel=1e-9, abs=0)


def test_every_piece_of_syntax(tmp_path):
    graph = load(
        tmp_path,
        r"""#JSGF V1.0 UTF-8 en;
        /** Doors; <not> = a rule */
        grammar com.acme.doors;
        public <act> = /3/ open {tag; \} on
            two lines} <doors.what> | /1e0f/ "shut all"+ | /0/ never;  // | neither
        public <halt> = stop <NULL> | <VOID> go;
        <what> = [the] “front door”;
        <unused> = zzyzx;
        """,
    )
    assert probability(graph, "open the front door") == pytest.approx(1 / 2 * 3 / 4 * 1 / 2)
    assert probability(graph, "shut all shut all") == pytest.approx(1 / 2 * 1 / 4 * 1 / 4)
    assert probability(graph, "stop") == pytest.approx(1 / 4)
    assert graph.words == {"OPEN", "THE", "FRONT", "DOOR", "SHUT", "ALL", "STOP"}


def test_repeats_bind_tighter_than_series_and_series_than_bars(tmp_path):
    graph = load(tmp_path, "public <r> = a b* | c;")  # and the header may be left out
    accepted = {"".join(s) for s in strings_up_to(3) if sentence_cost(graph, s) < math.inf}
    assert accepted == {"A", "AB", "ABB", "C"}


@pytest.mark.parametrize("body", ["[x]*", "([x]*)+", "(<NULL>* [x])*", "[[x] <r>]", "[<r> [x]]"])
def test_empty_loops_compile(tmp_path, body):
    graph = load(tmp_path, f"{HEAD}public <r> = {body};")
    assert probability(graph, "") > probability(graph, "x x x") > 0


def test_bundled_digit_string_is_two_states():
    graph = read_grammar(bundled_folder("lexicon") / "digit-string.gram", find_word)
    assert (graph.n_states, len(graph.arcs)) == (2, 11)
    assert probability(graph, "four two") == pytest.approx(1 / 20**2)
    assert probability(graph, "") == 0


def test_alternatives_share_prefixes_and_suffixes(tmp_path):
    phrases = [f"turn {way} {n} steps" for way in ("left", "right") for n in range(50)]
    graph = load(tmp_path, f"{HEAD}public <r> = {' | '.join(phrases)};")
    assert (graph.n_states, len(graph.arcs)) == (5, 1 + 2 + 50 + 1)


def test_a_long_chain_of_rules_needs_no_stack(tmp_path):
    rules = "".join(f"<r{n}> = w{n} | <r{n + 1}>;\n" for n in range(3000))
    graph = load(tmp_path, f"{HEAD}public {rules}<r3000> = last;")
    assert graph.n_states == 2
    assert sentence_cost(graph, ["LAST"]) == pytest.approx(3000 * math.log(2))


@pytest.fixture
def library(tmp_path):
    (tmp_path / "acme").mkdir()
    (tmp_path / "acme/numbers.gram").write_text(
        "grammar acme.numbers;\npublic <n> = one | <hidden>;\n<hidden> = two;"
    )
    (tmp_path / "other.jsgf").write_text(
        "grammar other;\nimport <g.r>;\npublic <n> = six;\npublic <more> = and <r>;\n"
        "public <odd> = zzz;"
    )
    return tmp_path


@pytest.mark.parametrize(
    ("text", "sentence"),
    [
        ("import <acme.numbers.n>; public <r> = <n> <numbers.n>;", "one two"),
        ("import <acme.numbers.*>; import <other.*>; public <r> = <other.n>;", "six"),
        ("public <r> = <acme.numbers.n>;", "two"),
        ("import <other.*>; public <r> = <n>; <n> = mine;", "mine"),
        ("import <other.more>; public <r> = go [<more>];", "go and go and go"),
    ],
)
def test_imports(library, text, sentence):
    assert probability(load(library, HEAD + text, "g.gram"), sentence) > 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("public <r> = a\n\npublic <s> = b;", r":3: .*Put ;"),
        ("public <r> = a\n<s> = b;", r":3: .*Put ;"),
        ("public <r> = a\n\n", r":3: .*Put ;"),
        ("public <r> = (a\n| b;", r":4: .*\) to close the \( of line 3"),
        ("public <r> = a ];", r":3: this \] closes nothing"),
        ("public <r> = a | | b;", r":3: found \|"),
        ("public <r> = a /2/ b;", ":3: a weight must start"),
        ("public <r> = /-1/ a | /nan/ b;", ":3: /-1/ is not a weight"),
        ("public <r> = /0/ a | /0/ b;", ":3: the weights add up to 0"),
        ("public <r> = a;\n/* open", r":4: this /\* has no partner"),
        ("public <r> = a {open;", ":3: this { has no partner"),
        ("public <r> = a;\n<r> = b;", ":4: <r> is already defined on line 3"),
        ("public <r> =\n<s>;", ":4: <s> is not defined"),
        ("<r> = a;", "no rule is public"),
        ("public <NULL> = a;", ":3: <NULL> is built in"),
        ("public <r> = a <r>;", "allows no sentence"),
        ("public <r> = a\n<r> b | c;", ":4: <r> leads back to <r>.*finite graph"),
        ("public <r> = a <s> | c;\n<s> = <r> b;", ":4: <r> leads back to <s>"),
        ("import <gone.n>; public <r> = a;", ":3: cannot find the grammar gone"),
        ("import <../other.n>; public <r> = a;", ":3: .*does not name a grammar"),
        ("import <acme.numbers.hidden>; public <r> = a;", ":3: .*no public rule <hidden>"),
        ("import <other.*>; import <acme.numbers.*>;\npublic <r> = <n>;", ":4: <n> is in .* and "),
        ("public <r> = <\x1b[2J>;", r"\\x1b"),
    ],
)
def test_a_fault_names_the_file_the_line_and_the_cause(library, text, message):
    with pytest.raises(InputError, match=rf"g\.gram.*{message}"):
        load(library, HEAD + text, "g.gram")


def test_unknown_words_are_listed_together_across_files(library):
    with pytest.raises(InputError) as raised:
        load(library, f'{HEAD}public <r> = zza\n| "go zzb" zza | <other.odd>;', "g.gram")
    for part in ("g.gram:3,4: zza", "g.gram:4: zzb", "other.jsgf:5: zzz", "--lexicon FILE"):
        assert part in str(raised.value)


def test_nesting_is_limited(tmp_path):
    def nested(depth):
        return f"{HEAD}public <r> = {'[a ' * depth}{']+' * depth};"

    assert probability(load(tmp_path, nested(MAX_NESTING)), "a a") > 0
    with pytest.raises(InputError, match=r":3: brackets may nest at most"):
        load(tmp_path, nested(100_000))


def tower(body):
    rules = "".join(f"<r{n}> = {body.replace('#', f'<r{n + 1}>')};\n" for n in range(60))
    return f"{HEAD}public {rules}<r60> = a;"


@pytest.mark.parametrize("body", ["# #", "# a | # b", "#* | #+", "# # <VOID>"])
def test_an_explosion_is_refused_at_the_rule_that_passes_the_limit(tmp_path, body):
    with pytest.raises(InputError, match=r"g\.txt:4\d: .*more than 1,000,000 arcs"):
        load(tmp_path, tower(body))


def test_last_calls_share_one_copy_and_so_do_not_explode(tmp_path):
    assert len(load(tmp_path, tower("a # | b #")).arcs) == 121


def test_the_limit_also_stops_what_no_one_rule_explains(tmp_path, monkeypatch):
    monkeypatch.setattr(draft, "MAX_ARCS", 100)
    with pytest.raises(InputError, match=r"g\.txt: .*more than 100 arcs"):
        load(tmp_path, f"public <r> = <r> <s> <s> <s> <s> | a; <s> = {'a ' * 40};")


def test_a_huge_empty_loop_is_refused(tmp_path):
    with pytest.raises(InputError, match="too large"):
        load(tmp_path, f"{HEAD}public <r> = ({'[a] ' * 2000})*;")


def test_too_many_words_are_refused_before_any_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(draft, "MAX_ARCS", 100)
    with pytest.raises(InputError, match="too large"):
        load(tmp_path, f"{HEAD}public <r> = ) {'a | ' * 110} a;")
