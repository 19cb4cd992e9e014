"""The `hushmm` command: finds the subcommand, and turns errors into messages and exit statuses."""

import ctypes
import gc
import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

import click

from hushmm import __version__
from hushmm.cli.report import Warnings, say
from hushmm.errors import HushmmError, UsageError

# In the order of --help. Each is the `command` of a module here, imported only when it is used.
COMMANDS = (
    "decode",
    "listen",
    "serve",
    "pronounce",
    "train",
    "score",
    "rescore",
    "features",
    "mix",
    "plot",
    "info",
    "classes",
)
_LIVE = ("listen", "serve")  # where a fault that comes again is news

FAILED, BAD_USAGE = 1, 2
INTERRUPTED, CLOSED_PIPE, TERMINATED = 130, 141, 143  # as shells report those signals
_GRACE_S = 1  # for threads that are still in a long recording when all else has stopped
_OBJECTS_PER_COLLECTION = 100_000  # more than the imports make, none of which are garbage
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h
_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        from hushmm.cli.options import Command

        found = import_module(f"hushmm.cli.{cmd_name}").command
        if isinstance(found, Command):
            return found
        return Command(cmd_name, found.context_settings, found.callback, found.params, found.help)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:  # click would report it as a failure
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python's last flush complains
            return CLOSED_PIPE


def _show_version(context: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked:
        from hushmm.kernels import kernel_name

        click.echo(f"hushmm {__version__} ({kernel_name()} kernels)")
        context.exit()


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and the SIMD kernels in use.",
)
@click.pass_context
def hushmm(context: click.Context) -> None:
    """Recognise speech while following the noise around it.

    \b
      hushmm decode order.wav --grammar commands.txt

    After a command, --help shows examples and the everyday options, and --help-all every option.
    """
    context.ensure_object(Warnings).repeats = context.invoked_subcommand in _LIVE


def run(arguments: Sequence[str] | None = None) -> int:
    """The exit status of one command."""
    log, warnings = logging.getLogger("hushmm"), Warnings()
    log.addHandler(warnings)
    try:
        return hushmm.main(arguments, prog_name="hushmm", standalone_mode=False, obj=warnings) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except HushmmError as error:
        say(str(error))
        return BAD_USAGE if isinstance(error, UsageError) else FAILED
    except OSError as error:  # such as a full disk under standard output
        say(str(error))
        return FAILED
    except MemoryError:
        say("out of memory. Try fewer --jobs, or a smaller --nbest, --max-active or grammar")
        return FAILED
    except click.Abort:
        return INTERRUPTED
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else FAILED
    finally:
        log.removeHandler(warnings)


def _keep_freed_memory() -> None:
    """glibc would hand each utterance's arrays back to the kernel, and fault them in again."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 8 << 20)
        mallopt(_M_TRIM_THRESHOLD, 32 << 20)


def main() -> NoReturn:
    for name in _BLAS_THREADS:  # before numpy loads: --jobs alone decides how many cores work
        os.environ.setdefault(name, "1")
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:  # it is closed, and an output file must not get its number
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):  # as in files, whatever the locale can spell
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(TERMINATED))  # so that outputs are tidied
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    _keep_freed_memory()
    status = run()
    gc.freeze()  # spares the collections of Python's exit
    if status and threading.active_count() > 1:
        deadline = threading.Timer(_GRACE_S, os._exit, [status])
        deadline.daemon = True
        deadline.start()
    sys.exit(status)
