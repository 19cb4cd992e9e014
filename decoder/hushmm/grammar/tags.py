"""What stands between the braces of a JSGF tag."""

import logging
import re

from hushmm.errors import InputError
from hushmm.grammar.rules import Tag
from hushmm.io.text import shown

_SLOT = re.compile(r"(?P<slot>\w[\w-]*+)\s*+(?P<list>\[\])?\s*+(?:=\s*+(?P<value>.*))?", re.DOTALL)
_QUOTED = re.compile(r"""["“]([^"”]*)["”]|'([^']*)'""")
_CODE = re.compile(r"[;(){}=$]|\b(?:rules|meta)\.")
_PLAIN_WORDS = re.compile(r"[\w-]++(?:\s++[\w-]++)++\s*+(?:=[\w\s-]*+)?")
_SCRIPT_WORDS = ("out", "var", "let", "const", "return")


def parse_tag(text: str, place: str) -> Tag | None:
    """None for a tag that is meant for another program, such as a script."""
    text = text.strip()
    match = _SLOT.fullmatch(text)
    if text.startswith("=") or (match and match["value"] == ""):
        raise InputError(
            f"{place}: the tag {shown('{' + text + '}')} needs a name before its = and a value "
            "after it. Write {name=value}, or {name} for the words that were said."
        )
    if not match:
        if _PLAIN_WORDS.fullmatch(text) and text.split()[0] not in _SCRIPT_WORDS:
            message = "%s: the tag {%s} fills no slot, since a slot's name is one word."
            logging.getLogger("hushmm").warning(message, place, shown(text))
        return None
    slot, value = match["slot"], match["value"]
    if value is not None:
        quoted = _QUOTED.fullmatch(value)
        if slot == "out" or (not quoted and _CODE.search(value)):
            return None
        value = " ".join((value[1:-1] if quoted else value).split())
    return Tag(slot, value, collects=bool(match["list"]))
