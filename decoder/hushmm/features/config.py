"""The syntax of Kaldi's config files: one `--name=value` a line, and `#` comments."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from hushmm.errors import InputError
from hushmm.io.text import StrPath, read_lines, shown

# Options of Kaldi's feature programs that do not change the frames. hushmm always resamples.
_WITHOUT_EFFECT = {
    "allow_downsample",
    "allow_upsample",
    "debug_mel",
    "max_feature_vectors",
    "min_duration",
    "output_format",
    "print_args",
    "verbose",
}
# Options that hushmm follows only at Kaldi's default: that value, and the cure for any other.
_FIXED: dict[str, tuple[bool | float, str]] = {
    "subtract_mean": (False, "Noise adds to absolute levels, so make the features without it"),
    "vtln_warp": (1.0, "Remove it, and let --adapt vtln find each speaker's warp"),
    "channel": (-1.0, "Remove it, and give hushmm --channel, or name it in a segments file"),
    "use_log_fbank": (True, "Make the filter banks again without it"),
    "use_power": (True, "Make the filter banks again without it"),
}
_TRUTH = {"true": True, "t": True, "1": True, "": True, "false": False, "f": False, "0": False}
# A word processor turns -- into a dash.
_OPTION = re.compile(r"(?:--|[–—])([A-Za-z][\w-]*)\s*(?:=(.*))?")
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


class Setting(NamedTuple):
    place: str
    name: str  # with underscores
    value: object  # left as text if it does not spell a value of the option's type


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def read_settings(path: StrPath, types: Mapping[str, object]) -> Iterator[Setting]:
    """What the file sets, of the options whose names and types are given."""
    first_lines: dict[str, int] = {}
    for number, line in read_lines(path):
        place, text = f"{path}:{number}", unicodedata.normalize("NFKC", line)
        text = text.partition("#")[0].strip()
        if not text:
            continue
        match = _OPTION.fullmatch(text)
        if not match or "--" in (match[2] or ""):
            raise InputError(
                f"{place}: cannot read {shown(text)}. Write one option a line, as --name=value"
            )
        name, value = match[1].lower().replace("-", "_"), (match[2] or "").strip()
        if first_lines.setdefault(name, number) != number:
            raise InputError(
                f"{place}: {flag(name)} is already set on line {first_lines[name]}. "
                "Remove one of them"
            )
        if name in types:
            yield Setting(place, name, _parsed(value, types[name]))
        elif name in _FIXED:
            default, cure = _FIXED[name]
            if _parsed(value, type(default)) != default:
                raise InputError(f"{place}: {shown(text)} is not supported. {cure}")
        elif name not in _WITHOUT_EFFECT:
            raise InputError(f"{place}: {_unknown(name, types)}")


def _parsed(text: str, kind: object) -> object:
    text = text.strip("\"'“”‘’").lower()
    if kind is bool:
        return _TRUTH.get(text, text)
    digits = text.replace("−", "-")
    if not _NUMBER.fullmatch(digits):
        return text
    number = float(digits)
    return int(number) if number.is_integer() else number


def _unknown(name: str, types: Mapping[str, object]) -> str:
    from difflib import get_close_matches

    close = get_close_matches(name[:40], types, n=1)
    cure = f"Did you mean {flag(close[0])}?" if close else "Check that this is a config for MFCCs"
    return f"the front end has no option {shown(flag(name))}. {cure}"
