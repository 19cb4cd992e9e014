"""Options that check themselves. The command line makes its flags from the same declarations."""

import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from importlib import import_module
from typing import Any, TypeVar

from hushmm.errors import UsageError

T = TypeVar("T")


class Registry(Mapping[str, type[T]]):
    """Methods by name. Each is imported when it is looked up, so unused ones cost no start-up."""

    def __init__(self, **places: str) -> None:
        self._places = places  # "module.Class", within the package

    def __getitem__(self, name: str) -> type[T]:
        module, _, attribute = self._places[name].rpartition(".")
        return getattr(import_module(f"hushmm.{module}"), attribute)

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)


def parameter(
    default: T,
    help: str,
    *,
    within: tuple[float, float] | None = None,
    choices: tuple[str, ...] | None = None,
) -> T:
    """Declare a field of a `Parameters` class. Both ends of `within` are allowed."""
    return field(default=default, metadata={"help": help, "within": within, "choices": choices})


@dataclass(frozen=True, kw_only=True)
class Parameters:
    def __post_init__(self) -> None:
        for declared in fields(self):
            value: Any = getattr(self, declared.name)
            within, choices = declared.metadata.get("within"), declared.metadata.get("choices")
            if value is None and declared.default is None:
                continue
            if choices and value not in choices:
                raise UsageError(
                    f"{declared.name} must be one of {', '.join(choices)}, not {value!r}"
                )
            if within:
                check_range(declared.name, value, *within, whole=declared.type in (int, int | None))


def check_range(
    name: str, value: Any, low: float, high: float, *, whole: bool = False, optional: bool = False
) -> None:
    if value is None and optional:
        return
    kind: Any = numbers.Integral if whole else numbers.Real
    if not (isinstance(value, kind) and low <= value <= high):
        raise UsageError(
            f"{name} must be a {'whole ' * whole}number from {low:g} to {high:g}, not {value!r}"
        )
