"""Parse the text of one JSGF file into its imports and rules."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from hushmm.errors import InputError
from hushmm.grammar.draft import check_size, most_arcs
from hushmm.grammar.rules import (
    MAX_NESTING,
    NULL,
    VOID,
    Choice,
    Expansion,
    Reference,
    Repeat,
    Rule,
    Series,
    Tag,
    Tagged,
    Word,
    optional,
)
from hushmm.grammar.tags import parse_tag
from hushmm.io.text import shown

_BUILT_IN: dict[str, Expansion] = {"NULL": NULL, "VOID": VOID}


class JsgfFile(NamedTuple):
    name: str  # as its `grammar` statement gives it, or ""
    imports: list[Reference]
    rules: dict[str, Rule]


class _Token(NamedTuple):
    kind: str  # a group of _TOKEN, a mark itself, or "end"
    text: str
    line: int


_TOKEN = re.compile(
    r"""\s*+(?:
      (?P<skip>//[^\n]* | /\*.*?\*/ | \#(?i:JSGF)\b[^;\n]*;? | \Z)
    | (?P<word>\[(?i:unk)\] | [^\s;=|*+<>()\[\]{}/"“”]+)
    | (?P<mark>[;=|*+()\[\]])
    | <(?P<rule>[^<>\n;]+)>
    | /(?!\*)(?P<weight>[^/\n]+)/
    | ["“](?P<quoted>(?:[^"”\\\n]|\\.)*+)["”]
    | \{!\{(?P<script>.*?)\}!\}
    | \{(?!!\{)(?P<tag>(?:[^}\\]|\\.)*+)\}
    | (?P<stray>/\*|.)
    )""",
    re.VERBOSE | re.DOTALL,
)
_OPENERS = {"/*": "*/", "<": ">", "/": "/", '"': '"', "“": "”", "{": "}", "(": ")", "[": "]"}


def parse_jsgf(text: str, file: str) -> JsgfFile:
    return _Parser(text, file).parse_file()


def _tokens(text: str, file: str) -> Iterator[_Token]:
    if len(text) > 2 * most_arcs():  # counting is far quicker than parsing
        for count, match in enumerate(_TOKEN.finditer(text)):
            if match.lastgroup == "stray":  # which is refused below, and slow to find again
                break
            check_size(count // 2, file)  # an arc takes a word and a bar
    line = last_line = 1
    position = 0
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup or ""
        line += text.count("\n", position, match.start(kind))
        position = match.start(kind)
        found = match[kind]
        if kind == "stray":
            cure = f"Close it with {_OPENERS[found]}" if found in _OPENERS else "Remove it"
            raise InputError(
                f"{file}:{line}: this {found} has no partner. {cure}, or put a word that "
                "holds it in quotes."
            )
        if kind not in ("skip", "script"):
            last_line = line
            yield _Token(found if kind == "mark" else kind, found, line)
    yield _Token("end", "", last_line)


class _Parser:
    def __init__(self, text: str, file: str) -> None:
        self._file = file
        self._tokens = _tokens(text, file)
        self._next = self._last = next(self._tokens)

    def parse_file(self) -> JsgfFile:
        name = ""
        imports: list[Reference] = []
        rules: dict[str, Rule] = {}
        while self._next.kind != "end":
            if self._take_keyword("grammar"):
                name = self._expect("word", "the grammar's name").text
            elif self._take_keyword("import"):
                token = self._expect("rule", "<grammar.rule> or <grammar.*>")
                imports.append(Reference(token.text.strip(), token.line))
            elif self._next.kind != ";":
                rule = self._rule()
                if (first := rules.setdefault(rule.name, rule)) is not rule:
                    self._fail(
                        rule.line,
                        f"<{shown(rule.name)}> is already defined on line {first.line}. "
                        "Join the two with |, or rename one.",
                    )
            if not self._take(";"):
                if self._next.kind in (")", "]"):
                    self._fail(
                        self._next.line, f"this {self._next.text} closes nothing. Remove it."
                    )
                self._missing_semicolon(self._last.line)
        return JsgfFile(name, imports, rules)

    def _rule(self) -> Rule:
        public = self._take_keyword("public")
        token = self._expect("rule", "a rule such as `public <command> = go | stop;`")
        name = token.text.strip()
        if name in _BUILT_IN:
            self._fail(token.line, f"<{name}> is built in. Give the rule another name.")
        self._expect("=", "= after the rule's name")
        return Rule(name, public, self._choice(0), self._file, token.line)

    def _choice(self, depth: int) -> Expansion:
        if depth > MAX_NESTING:
            self._fail(
                self._last.line,
                f"brackets may nest at most {MAX_NESTING} deep. Move the inner part to a rule.",
            )
        line = self._next.line
        options = [(self._weight(), self._series(depth))]
        while self._take("|"):
            options.append((self._weight(), self._series(depth)))
        total = sum(weight for weight, _ in options)
        if not 0 < total < math.inf:
            self._fail(line, f"the weights add up to {total:g}. Make the sum positive and finite.")
        if len(options) == 1:
            return options[0][1]
        return Choice([(body, math.log(total) - math.log(w)) for w, body in options if w > 0])

    def _weight(self) -> float:
        if not self._take("weight"):
            return 1.0
        try:
            weight = float(self._last.text.strip().rstrip("fF"))  # Java writes 8f
        except ValueError:
            weight = math.nan
        if not 0 <= weight < math.inf:
            self._fail(
                self._last.line,
                f"/{shown(self._last.text)}/ is not a weight. Write a number of 0 or more, "
                "such as /0.5/.",
            )
        return weight

    def _series(self, depth: int) -> Expansion:
        parts = [self._item(depth)]
        end_lines = [self._last.line]
        while self._next.kind in ("word", "quoted", "rule", "(", "["):
            parts.append(self._item(depth))
            end_lines.append(self._last.line)
        if self._next.kind == "=":  # the next rule's head was read as a part of this one
            n_head = 2 if len(parts) > 2 and parts[-2] == Word("public", end_lines[-2]) else 1
            self._missing_semicolon(end_lines[max(len(parts) - n_head - 1, 0)])
        if self._next.kind == "weight":
            self._fail(self._next.line, "a weight must start its alternative. Move it there.")
        return Series(parts) if len(parts) > 1 else parts[0]

    def _item(self, depth: int) -> Expansion:
        item = self._tagged(self._atom(depth), self._tags())
        marks, tags = set(), []
        while self._next.kind in ("*", "+"):
            marks.add(self._advance().kind)
            tags += self._tags()
        return self._tagged(Repeat(item, at_least_once="*" not in marks), tags) if marks else item

    def _tags(self) -> list[Tag]:
        tags = []
        while self._take("tag"):
            text = re.sub(r"\\(.)", r"\1", self._last.text)
            tags.append(parse_tag(text, f"{self._file}:{self._last.line}"))
        return list(filter(None, tags))

    @staticmethod
    def _tagged(item: Expansion, tags: list[Tag]) -> Expansion:
        if item is NULL:  # which is how a default is written
            tags = [tag._replace(needs_words=False) for tag in tags]
        return Tagged(item, tags) if tags else item

    def _atom(self, depth: int) -> Expansion:
        kind, text, line = self._next
        if self._take("word"):
            return Word(text, line)
        if self._take("quoted"):
            return Word(re.sub(r"\\(.)", r"\1", text), line)
        if self._take("rule"):
            return _BUILT_IN.get(text.strip(), Reference(text.strip(), line))
        if kind == "tag":
            self._fail(line, "a tag must follow the words that it names. Move it after them.")
        if not self._take("("):
            self._expect("[", "a word, a <rule> or a bracket (<NULL> stands for nothing)")
        body = self._choice(depth + 1)
        self._expect(_OPENERS[kind], f"{_OPENERS[kind]} to close the {kind} of line {line}")
        return body if kind == "(" else optional(body)

    def _advance(self) -> _Token:
        self._last, self._next = self._next, next(self._tokens)
        return self._last

    def _take(self, kind: str) -> bool:
        return self._next.kind == kind and bool(self._advance())

    def _take_keyword(self, keyword: str) -> bool:
        return self._next.text.lower() == keyword and self._take("word")

    def _expect(self, kind: str, wanted: str) -> _Token:
        if not self._take(kind):
            found = "the end of the file" if self._next.kind == "end" else shown(self._next.text)
            self._fail(self._next.line, f"found {found}, but this place needs {wanted}.")
        return self._last

    def _missing_semicolon(self, line: int) -> NoReturn:
        self._fail(line, "the statement does not end. Put ; after it.")

    def _fail(self, line: int, fault: str) -> NoReturn:
        raise InputError(f"{self._file}:{line}: {fault}")
