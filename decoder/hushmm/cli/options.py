"""Options that several commands share, and the flags made from each method's parameters."""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import Field, fields
from typing import Any, TypeVar, get_args

import click

from hushmm.cli.help import CommandWithHelp, ListedOption
from hushmm.errors import UsageError
from hushmm.features.config import flag
from hushmm.parameters import Parameters

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
Method = TypeVar("Method", bound=Parameters)

COMMON = "Options"
OUTPUTS = "Outputs"
CHOICES = "Methods"
LISTS = "N-best lists"
BATCHES = "Large batches"
SEARCH = "Search"
ADVANCED = "Other options"
PARAMETERS = "Parameters"  # listed under each method that has them
_DEFERRED = "deferred_options"


class Command(CommandWithHelp):
    """A command whose `deferred` options are made only when they may be needed."""

    everyday_sections = (COMMON, OUTPUTS)
    other_sections = (CHOICES, LISTS, BATCHES, SEARCH, ADVANCED)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        known = {name for p in self.params for name in (*p.opts, *p.secondary_opts)}
        flags = {word.partition("=")[0] for word in args if word.startswith("-") and word != "-"}
        unknown = flags - known - set(ctx.help_option_names)
        if unknown and (options := getattr(self.callback, _DEFERRED, None)):
            delattr(self.callback, _DEFERRED)
            self.params += click.command()(options()(lambda: None)).params
        rest = super().parse_args(ctx, args)
        for name in _parameter_names(self):
            if ctx.params.get(name) is None:  # the same, whether or not its flag was made
                ctx.params.pop(name, None)
        return rest


def option(*names: str, section: str = COMMON, **settings: Any) -> Decorator:
    return click.option(*names, cls=ListedOption, section=section, **settings)


def deferred(options: Callable[[], Decorator]) -> Decorator:
    """Options that are slow to make, and so are made only for --help-all or an unknown flag."""

    def mark(function: Callable[..., Any]) -> Callable[..., Any]:
        setattr(function, _DEFERRED, options)
        return function

    return mark


def stacked(decorators: Iterable[Decorator]) -> Decorator:
    """One decorator that lists these options in this order."""
    listed = list(decorators)
    return lambda function: functools.reduce(lambda f, add: add(f), reversed(listed), function)


inputs_argument = click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
allow_pipes_option = option(
    "--allow-pipes",
    is_flag=True,
    section=ADVANCED,
    help="Run the shell commands in rspecifiers and scp files.",
)
jobs_option = option(
    "--jobs", "-j", type=int, metavar="N", help="Threads. [default: one for each core]"
)
scheduler_option = option(
    "--scheduler",
    metavar="ADDRESS",
    section=BATCHES,
    help="Work on the Dask cluster at tcp://HOST:PORT, in place of local threads.",
)


def parameter_options(
    *families: Mapping[str, type[Parameters]], **chosen_by: Mapping[str, type[Parameters]]
) -> Decorator:
    """A flag for each parameter of these methods. Methods share the flag of a shared name.

    A keyword names the option that chooses among a family, for the help's headings.
    """
    methods = {name: method for family in families for name, method in family.items()}
    for choice, family in chosen_by.items():
        for method in dict.fromkeys(family.values()):
            names = "|".join(name for name in family if family[name] is method)
            methods[f"{flag(choice)} {names}"] = method
    owners: dict[str, dict[str, Field[Any]]] = {}
    for name, method in methods.items():
        for declared in _declared(method):
            owners.setdefault(declared.name, {})[name] = declared
    return stacked(_parameter_option(name, declared) for name, declared in owners.items())


def has_parameters() -> bool:
    """Whether the running command was given any of the flags of `parameter_options`."""
    context = click.get_current_context()
    return any(name in context.params for name in _parameter_names(context.command))


def _parameter_names(command: click.Command) -> list[str]:
    return [str(p.name) for p in command.params if getattr(p, "section", None) == PARAMETERS]


def take_parameters(
    values: dict[str, Any], *families: Mapping[str, type[Parameters]]
) -> dict[str, Any]:
    """Remove the values of `parameter_options` from a command's, and return those given."""
    names = {d.name for family in families for m in family.values() for d in _declared(m)}
    return {name: value for name in sorted(names) if (value := values.pop(name, None)) is not None}


def configured(method: type[Method], given: Mapping[str, Any]) -> Method:
    """The method, with those of the given parameters that are its own."""
    return method(**{d.name: given[d.name] for d in _declared(method) if d.name in given})


def has_any(method: type[Parameters], given: Mapping[str, Any]) -> bool:
    return any(declared.name in given for declared in _declared(method))


def refuse_unused(
    given: Iterable[str],
    chosen: Iterable[type[Parameters]],
    choices: Mapping[str, Mapping[str, type[Parameters]]],
) -> None:
    """`choices` has the methods of each flag that chooses one, such as "--noise"."""
    used = {declared.name for method in chosen for declared in _declared(method)}
    for name in given:
        if name not in used:
            owners = [
                f"{choice} {method_name}"
                for choice, family in choices.items()
                for method_name, method in family.items()
                if name in [declared.name for declared in _declared(method)]
            ]
            raise UsageError(f"{flag(name)} has no effect without {' or '.join(owners)}.")


def _declared(method: type[Parameters]) -> list[Field[Any]]:
    return [declared for declared in fields(method) if "help" in declared.metadata]


def _meaning(declared: Field[Any]) -> str:
    text = declared.metadata["help"]
    default = "" if declared.default is None else f" [default: {declared.default}]"
    return f"{text[0].upper()}{text[1:]}.{default}"


def _parameter_option(name: str, owners: Mapping[str, Field[Any]]) -> Decorator:
    meanings = {owner: _meaning(declared) for owner, declared in owners.items()}
    kinds = {kind for d in owners.values() for kind in get_args(d.type) or [d.type]}
    choices = [choice for d in owners.values() for choice in d.metadata["choices"] or ()]
    spelling, settings = flag(name), dict[str, Any]()
    if bool in kinds:
        spelling += f"/--no-{spelling[2:]}"
    elif choices:
        settings["type"] = click.Choice(list(dict.fromkeys(choices)))
    else:
        settings["type"] = next((kind for kind in (float, int) if kind in kinds), str)
    return option(spelling, name, default=None, meanings=meanings, section=PARAMETERS, **settings)
