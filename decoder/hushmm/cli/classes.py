"""`hushmm classes`."""

from pathlib import Path

import click

from hushmm import Model, UsageError, phone_classes, phone_tree
from hushmm.bundled import DEFAULT_MODEL
from hushmm.cli.options import Command, option
from hushmm.cli.pictures import picture_format, save_picture
from hushmm.enhance.distances import MEASURES
from hushmm.enhance.phone_classes import BUNDLED
from hushmm.enhance.phone_tree import DEFAULT_CLASSES, DEFAULT_MEASURE
from hushmm.io.atomic import refuse_overwrite
from hushmm.io.text import shown


@click.command(cls=Command)
@option(
    "--model",
    "-m",
    metavar="MODEL",
    default=DEFAULT_MODEL,
    help="A model file, or a bundled model.",
)
@option(
    "--classes",
    "source",
    metavar="NAME",
    default=DEFAULT_MEASURE,
    help=f"A measure ({', '.join(MEASURES)}), a bundled set ({', '.join(BUNDLED)}) or a class "
    f"file. [default: {DEFAULT_MEASURE}]",
)
@option(
    "--n-classes",
    type=int,
    metavar="N",
    help=f"Where to cut a measure's tree. [default: {DEFAULT_CLASSES}]",
)
@option("--plot", type=Path, metavar="FILE", help="Draw the dendrogram: .png, .svg or .pdf.")
def command(model: str, source: str, n_classes: int | None, plot: Path | None) -> None:
    """Show the phone classes of the particle filter, and their tree.

    The output is a class file, which you may edit and give to `--speech-model class --classes`.
    """
    if plot and source not in MEASURES:
        raise UsageError(f"--plot draws the tree of a measure: {', '.join(MEASURES)}")
    if plot:
        picture_format(plot)
    loaded = Model.load(model)
    tree = phone_tree(loaded, source) if source in MEASURES else None
    classes = phone_classes(loaded, tree or source, n_classes)
    if plot and tree:
        refuse_overwrite([plot], [model])
        save_picture(tree.figure(len(classes)), plot)
    for line in tree.lines() if tree else ():
        click.echo(f"# {line}")
    for name, phones in classes.items():
        click.echo(" ".join(map(shown, (name, *phones))))
