"""A command's --help, with examples and the everyday options, and its --help-all."""

from collections.abc import Mapping
from typing import Any, ClassVar

import click

from hushmm.cli.examples import EXAMPLES

_HELP_ALL = "--help-all"
_HELP_ROW = (f"-h, --help, {_HELP_ALL}", "Show the everyday options, or all.")
_WIDEST_FLAG = len(_HELP_ROW[0])  # a longer one gets a line to itself
# Options of the long help that are everyday ones for this command.
_PROMOTED = {
    "features": ("enhance",),
    "listen": ("min_confidence", "pause"),
    "serve": ("min_confidence",),
}

Rows = list[tuple[str, str]]


class ListedOption(click.Option):
    """It stands under `section`, or, as a parameter, under each method that `meanings` names."""

    def __init__(
        self, *args: Any, section: str, meanings: Mapping[str, str] | None = None, **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.section, self.meanings = section, meanings or {}


class CommandWithHelp(click.Command):
    everyday_sections: ClassVar[tuple[str, ...]]  # a plain click option belongs to the first
    other_sections: ClassVar[tuple[str, ...]]

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), _HELP_ALL_OPTION]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if examples := EXAMPLES.get(ctx.info_name or ""):
            with formatter.section("Examples"):
                formatter.write("".join(f"  {example}\n" for example in examples))
        everything = ctx.meta.get(_HELP_ALL)
        sections = self._all_rows(ctx) if everything else self._everyday_rows(ctx)
        sections[self.everyday_sections[0]].append(_HELP_ROW)
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows, col_max=_WIDEST_FLAG)

    def _everyday_rows(self, ctx: click.Context) -> dict[str, Rows]:
        first, rows = self.everyday_sections[0], list[tuple[str, str]]()
        for one in self.params:
            promoted = one.name in _PROMOTED.get(ctx.info_name or "", ())
            if promoted or getattr(one, "section", first) in self.everyday_sections:
                rows += _rows_by_heading(ctx, one, first).values()
        return {first: rows}

    def _all_rows(self, ctx: click.Context) -> dict[str, Rows]:
        sections: dict[str, Rows] = {s: [] for s in (*self.everyday_sections, *self.other_sections)}
        for one in self.params:
            for heading, row in _rows_by_heading(ctx, one, self.everyday_sections[0]).items():
                sections.setdefault(heading, []).append(row)
        return sections


def _rows_by_heading(
    ctx: click.Context, parameter: click.Parameter, section: str
) -> dict[str, tuple[str, str]]:
    row = parameter.get_help_record(ctx) if isinstance(parameter, click.Option) else None
    if row is None:
        return {}
    if meanings := getattr(parameter, "meanings", None):
        return {f"Parameters of {method}": (row[0], text) for method, text in meanings.items()}
    return {getattr(parameter, "section", section): row}


def _show_all(context: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked:
        context.meta[_HELP_ALL] = True
        click.echo(context.get_help())
        context.exit()


_HELP_ALL_OPTION = click.Option(
    [_HELP_ALL], is_flag=True, is_eager=True, expose_value=False, callback=_show_all
)
