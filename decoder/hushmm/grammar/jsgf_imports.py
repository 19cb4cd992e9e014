"""Find the rule that a JSGF reference names, in its own file or in a neighbouring one."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from hushmm.errors import InputError
from hushmm.grammar.jsgf_syntax import parse_jsgf
from hushmm.grammar.rules import Reference, Rule
from hushmm.io.text import read_text, shown

_ENDINGS = (".gram", ".jsgf", ".jsg", ".GRAM", ".JSGF", ".JSG")
_GRAMMAR_NAME = re.compile(r"[\w$-]+(\.[\w$-]+)*")  # no way to spell a path out of the folder


class RuleBook:
    """The rules of a grammar and of the files that it uses, each read once and when needed."""

    def __init__(
        self, text: str, file: str, built_in: Callable[[Reference, str], Rule | None], imports: bool
    ) -> None:
        """A rule of the grammar's own wins over a `built_in` one."""
        self._built_in, self._may_import = built_in, imports
        self._main = file
        self._files = {file: parse_jsgf(text, file)}
        self._names = {os.path.realpath(file): file} if imports else {}
        self._imported: dict[str, dict[str, set[Rule]]] = {}
        self._resolved: dict[tuple[str, str], Rule] = {}

    @property
    def files(self) -> list[str]:
        """Those that have been read so far."""
        return list(self._files)

    def public_rules(self) -> list[Rule]:
        self._imports_of(self._main)  # a broken import is a fault even if it is never used
        rules = [rule for rule in self._files[self._main].rules.values() if rule.public]
        if not rules:
            raise InputError(
                f"{self._main}: no rule is public. Write `public` before each rule that is a "
                "whole sentence."
            )
        return rules

    def resolve(self, reference: Reference, file: str) -> Rule:
        key = file, reference.name
        if key not in self._resolved:
            self._resolved[key] = self._look_up(reference, file)
        return self._resolved[key]

    def _look_up(self, reference: Reference, file: str) -> Rule:
        own = self._files[file]
        grammar, _, name = reference.name.rpartition(".")
        if reference.name in own.rules:
            return own.rules[reference.name]
        if name in own.rules and grammar in (own.name, own.name.rpartition(".")[2]):
            return own.rules[name]
        rules = self._imports_of(file).get(reference.name, set())
        if not rules and (rule := self._built_in(reference, file)):
            return rule
        if not rules and grammar and name != "*":  # a full name needs no import
            rules = set(self._public_rules_named(reference, file))
        if len(rules) == 1:
            return next(iter(rules))
        place = f"{file}:{reference.line}: <{shown(reference.name)}>"
        if rules:
            files = " and ".join(sorted(rule.file for rule in rules))
            raise InputError(f"{place} is in {files}. Choose one with <grammar.{shown(name)}>.")
        raise InputError(f"{place} is not defined. Check its spelling, define it or import it.")

    def _imports_of(self, file: str) -> dict[str, set[Rule]]:
        """The imported rules, under each name that they go by."""
        if file not in self._imported:
            by_name = self._imported[file] = {}
            for reference in {each.name: each for each in self._files[file].imports}.values():
                grammar = reference.name.rpartition(".")[0]
                for rule in self._public_rules_named(reference, file):
                    for prefix in ("", f"{grammar}.", f"{grammar.rpartition('.')[2]}."):
                        by_name.setdefault(prefix + rule.name, set()).add(rule)
        return self._imported[file]

    def _public_rules_named(self, reference: Reference, file: str) -> list[Rule]:
        place = f"{file}:{reference.line}"
        grammar, _, name = reference.name.rpartition(".")
        if not _GRAMMAR_NAME.fullmatch(grammar):
            raise InputError(
                f"{place}: <{shown(reference.name)}> does not name a grammar and a rule. "
                "Write <numbers.digit> for the rule <digit> in numbers.gram, "
                "or <1..10> for a range."
            )
        other = self._open(grammar, file, place)
        rules = self._files[other].rules
        if name == "*":
            return [rule for rule in rules.values() if rule.public]
        if name not in rules or not rules[name].public:
            raise InputError(
                f"{place}: {other} has no public rule <{shown(name)}>. "
                "Check its spelling, and that `public` stands before it."
            )
        return [rules[name]]

    def _open(self, grammar: str, importer: str, place: str) -> str:
        if not self._may_import:
            raise InputError(
                f"{place}: a grammar that is given as text cannot import {shown(grammar)}. "
                "Copy the rules into it."
            )
        stems = grammar.replace(".", "/"), grammar, grammar.rpartition(".")[2]
        paths = (
            str(Path(beside).parent / (stem + ending))
            for beside in (importer, self._main)
            for stem in stems
            for ending in (Path(importer).suffix, *_ENDINGS)
        )
        path = next(filter(os.path.isfile, paths), None)
        if path is None:
            raise InputError(
                f"{place}: cannot find the grammar {shown(grammar)}. "
                f"Put {shown(stems[-1])}.gram in the same folder as this file."
            )
        file = self._names.setdefault(os.path.realpath(path), path)
        if file not in self._files:
            self._files[file] = parse_jsgf(read_text(file), file)
        return file
