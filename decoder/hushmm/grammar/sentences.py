"""A sentence file of Home Assistant's: its intents, lists, expansion rules and fixed slots."""

import json
import logging
import math
from collections import ChainMap
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from hassil.expression import ListReference, RuleReference
from hassil.util import check_excluded_context, check_required_context, is_template

from hushmm.errors import InputError
from hushmm.grammar.draft import Budget
from hushmm.grammar.expansion import compile_rules
from hushmm.grammar.fragments import END, Fragments
from hushmm.grammar.numbers import DIGITS, NumberSpeller, read_number
from hushmm.grammar.rules import (
    NULL,
    Choice,
    Expansion,
    Rule,
    Series,
    Tag,
    Tagged,
    Word,
    any_of,
    optional,
)
from hushmm.grammar.templates import Templates
from hushmm.grammar.vocabulary import Vocabulary
from hushmm.grammar.word_graph import WordGraph
from hushmm.grammar.yaml_text import Table, Text, load_yaml
from hushmm.io.text import shown

SKIP_WORD_CHANCE = 0.1  # at each end of a sentence
_MOST_NAMED = 20
_FRACTIONS = {None: (), "halves": DIGITS[5:6], "tenths": DIGITS[1:]}
_KINDS: dict[type, str] = {
    Table: "a mapping of `name: value` lines",
    list: "a list",
    Text: "text, in quotes",
}


def compile_sentences(text: str, name: str, vocabulary: Vocabulary) -> WordGraph:
    reader = _Reader(name, vocabulary)
    return compile_rules(reader.intents(load_yaml(text, name)), None, vocabulary, name)


class _Reader:
    def __init__(self, name: str, vocabulary: Vocabulary) -> None:
        self._name, self._vocabulary, self._budget = name, vocabulary, Budget(name)
        self._fragments = Fragments(name, self._budget)
        self._templates = Templates(name, self._fragments, self._budget, self._refer)
        self._numbers = NumberSpeller(vocabulary.knows, self._budget, colloquial=False)
        self._items: dict[object, int] = {}  # the fragments' numbers, by what each was made from
        self._left_out: dict[str, int] = {}  # why -> the first line
        # Of the block of sentences that is being read:
        self._scopes: dict[str, Mapping[str, Any]] = {}
        self._laid: dict[object, int | None] = {}

    def intents(self, content: Any) -> list[Rule]:
        top = self._checked(content, Table, "a sentence file", 1)
        skipped = self._skip_words(top)
        roots = []
        for name, intent in self._field(top, "intents", Table).items():
            line = getattr(name, "line", top.line)
            blocks = self._field(self._checked(intent, Table, shown(str(name)), line), "data", list)
            starts = [start for block in blocks for start in self._sentences(block, top, line)]
            if (start := self._templates.any_of(starts, line)) is not None:
                body = Series([skipped, self._fragments.rule(start), skipped])
                roots.append(Rule(str(name), True, body, self._name, line))
        self._report_left_out(has_sentences=bool(roots))
        return roots

    def _skip_words(self, top: Table) -> Expansion:
        typed = self._field(top, "skip_words", list, [])
        texts = [self._checked(one, Text, "a skip word", top.line) for one in typed]
        known = [Word(str(text), text.line) for text in texts if self._vocabulary.find(text)]
        if not known:
            return NULL
        rule = Rule("skip_words", False, any_of(known), self._name, known[0].line)
        return Choice([(NULL, -math.log1p(-SKIP_WORD_CHANCE)), (rule, -math.log(SKIP_WORD_CHANCE))])

    def _sentences(self, block: Any, top: Table, line: int) -> list[int | None]:
        block = self._checked(block, Table, "each entry of `data`", line)
        self._laid = {}
        self._scopes = {
            key: ChainMap(*(self._field(table, key, Table, {}) for table in (block, top)))
            for key in ("lists", "expansion_rules")
        } | {
            key: self._field(block, key, Table, {})
            for key in ("requires_context", "excludes_context")
        }
        starts = [
            self._templates.lay(self._checked(template, Text, "a sentence", block.line), END)
            for template in self._field(block, "sentences", list)
        ]
        fixed = self._mark(self._field(block, "slots", Table, {}), block.line)  # first, to yield
        return [
            start if start is None or fixed is None else self._fragments.mark(fixed, start, line)
            for start in starts
        ]

    def _refer(
        self, reference: ListReference | RuleReference, then: int, line: int, depth: int
    ) -> int | None:
        if isinstance(reference, RuleReference):
            key: object = reference.rule_name, then
            lay = partial(self._rule, reference.rule_name)
        else:
            slot = None if reference.is_capture else reference.slot_name
            key, lay = (reference.list_name, slot, then), partial(self._list, reference, slot)
        if key not in self._laid:
            self._laid[key] = lay(then, line, depth)
        return self._laid[key]

    def _rule(self, name: str, then: int, line: int, depth: int) -> int | None:
        rules, called = self._scopes["expansion_rules"], f"<{shown(name)}>"
        if name not in rules:
            return self._leave_out(f"the rule {called} is not defined", line)
        return self._templates.lay(self._checked(rules[name], Text, called, line), then, depth)

    def _list(
        self, reference: ListReference, slot: str | None, then: int, line: int, depth: int
    ) -> int | None:
        name, lists = reference.list_name, self._scopes["lists"]
        called = "{" + shown(name) + "}"
        if reference.is_inline_range and len(name) < 60:
            span = dict(
                zip(("from", "to", "step"), reference.get_inline_range() or (), strict=True)
            )
            return self._range(span, slot, then, line)
        if name not in lists:
            return self._leave_out(f"the list {called} is not defined", line)
        table = self._checked(lists[name], Table, called, line)
        if "values" in table:
            values = self._field(table, "values", list)
            if not values:
                return self._leave_out(f"the list {called} is empty", line)
            nodes = [self._value(value, slot, then, table.line, depth) for value in values]
            return self._templates.any_of(nodes, table.line)
        if "range" in table:
            return self._range(self._field(table, "range", Table), slot, then, table.line)
        if table.get("wildcard"):
            return self._leave_out(f"the list {called} is a wildcard", line)
        raise InputError(f"{self._name}:{table.line}: {called} needs `values` or a `range`.")

    def _value(self, value: Any, slot: str | None, then: int, line: int, depth: int) -> int | None:
        self._budget.spend(1, line)
        slots: dict[str, Any] | None = {}
        if isinstance(value, Table):
            said, meant = self._field(value, "in", Text), value.get("out")
            slots = self._from_context(self._field(value, "context", Table, {}), value.line)
        else:
            said = self._checked(value, Text, f"the value {shown(str(value))}", line)
            meant = None if is_template(said) else said
        if slots is None or not said.strip():
            return None
        if (mark := self._mark(slots | {slot: meant}, said.line)) is not None:
            then = self._fragments.mark(mark, then, said.line)
        if meant is not None or slot is None:
            return self._said(said, then, depth)
        if (start := self._said(said, END, depth)) is None:
            return None
        if (start, slot) not in self._items:  # its words are its value
            tagged = Tagged(self._fragments.rule(start), [Tag(slot)])
            self._items[start, slot] = self._fragments.keep(tagged)
        return self._fragments.words(self._items[start, slot], then, said.line)

    def _said(self, text: Text, then: int, depth: int) -> int | None:
        if is_template(text):
            return self._templates.lay(text, then, depth)
        return self._fragments.text(" ".join(text.split()), then, text.line)

    def _from_context(self, context: dict[str, Any], line: int) -> dict[str, Any] | None:
        """The slots that a value's context fills, or None if the block rules the value out.

        A key that it lacks, such as the speaker's area, is for Home Assistant to supply.
        """
        required, excluded = self._scopes["requires_context"], self._scopes["excludes_context"]
        self._budget.spend((len(required) + len(excluded)) // 8, line)
        try:
            is_allowed = check_required_context(dict(required), context, allow_missing_keys=True)
            if not (is_allowed and check_excluded_context(dict(excluded), context)):
                return None
        except TypeError:
            raise InputError(f"{self._name}:{line}: this context cannot be compared.") from None
        slots = {}
        for key, wanted in required.items():
            if key in context and isinstance(wanted, Table) and (slot := wanted.get("slot")):
                value = context[key]
                value = value.get("value") if isinstance(value, Table) else value
                slots[slot if isinstance(slot, str) else key] = value
        return slots

    def _mark(self, slots: Mapping[Any, Any], line: int) -> int | None:
        filled = {str(s): value for s, value in slots.items() if None not in (s, value)}
        if not filled:
            return None
        try:
            plain = json.dumps(filled, allow_nan=False)
        except (TypeError, ValueError):
            raise InputError(
                f"{self._name}:{line}: a slot's value must be one that JSON can hold. Put it in "
                "quotes."
            ) from None
        self._budget.spend(len(plain) // 256, line)
        if plain not in self._items:
            tags = [Tag(s, value, needs_words=False) for s, value in json.loads(plain).items()]
            self._items[plain] = self._fragments.keep(Tagged(NULL, tags))
        return self._items[plain]

    def _range(self, span: Mapping[str, Any], slot: str | None, then: int, line: int) -> int:
        try:
            numbers = range(int(span["from"]), int(span["to"]) + 1, int(span.get("step", 1)))
            tenths = _FRACTIONS[span.get("fractions")]
            multiplier = span.get("multiplier")
            if multiplier is not None and not abs(multiplier := float(multiplier)) < 1e100:
                raise ValueError
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InputError(
                f"{self._name}:{line}: a range needs whole numbers for `from` and `to`. It may "
                "have a `step`, a `multiplier`, and `fractions` of halves or tenths."
            ) from None
        if (key := (numbers, tenths, multiplier, slot)) not in self._items:
            said = self._numbers.words(numbers, self._name, line)
            if tenths and self._vocabulary.knows("point"):
                digit = any_of([Word(word, line) for word in tenths])
                said = Series([said, optional(Series([Word("point", line), digit]))])
            tagged = Tagged(said, [Tag(slot, read=partial(_scaled, multiplier))])
            self._items[key] = self._fragments.keep(Rule("range", False, tagged, self._name, line))
        return self._fragments.words(self._items[key], then, line)

    def _leave_out(self, why: str, line: int) -> int | None:
        self._left_out.setdefault(why, line)
        return None

    def _report_left_out(self, has_sentences: bool) -> None:
        rows = [
            f"{self._name}:{line}: {why}, so the sentences that need it are left out."
            for why, line in self._left_out.items()
        ]
        if len(rows) > _MOST_NAMED:
            rows[_MOST_NAMED:] = [f"{self._name}: so are those of {len(rows) - _MOST_NAMED} more."]
        if not has_sentences:
            cure = "no sentence can be said. Give each list its `values`, in this file."
            raise InputError("\n".join([*rows, f"{self._name}: {cure}"]))
        for row in rows:
            logging.getLogger("hushmm").warning("%s", row)

    def _field(self, table: Table, key: str, kind: type, default: Any = None) -> Any:
        if table.get(key) is None and default is not None:
            return default
        if key not in table:
            raise InputError(f"{self._name}:{table.line}: `{key}:` is missing here.")
        return self._checked(table[key], kind, f"`{key}`", table.line)

    def _checked(self, value: Any, kind: type, what: str, line: int) -> Any:
        if not isinstance(value, kind):
            line = getattr(value, "line", line)
            raise InputError(f"{self._name}:{line}: {what} must be {_KINDS[kind]}.")
        return value


def _scaled(multiplier: float | None, words: Sequence[str]) -> float:
    value = read_number(words)
    return value if multiplier is None else value * multiplier
