"""`hushmm serve`."""

import gc
import logging
import sys
from queue import SimpleQueue
from typing import Any

import click

from hushmm import Endpoints, Limits
from hushmm.cli.options import (
    ADVANCED,
    Command,
    configured,
    option,
    parameter_options,
    take_parameters,
)
from hushmm.cli.recognizer_options import recognizer_options
from hushmm.cli.report import say
from hushmm.cli.signals import on_stop_signal

_PARAMETERS = {"listen": Endpoints, "serve": Limits}
_OBJECTS_PER_COLLECTION = 5000  # each connection leaves cycles, and the process is long-lived
_GIL_TURN_S = 0.0002  # so that a grammar that is being compiled hardly delays the decoders


@click.command(cls=Command)
@recognizer_options
@option("--host", metavar="ADDRESS", help="Where to listen. [default: 127.0.0.1]")
@option("--port", type=int, metavar="N", help="For the WebSocket and the page. [default: 2700]")
@option("--wyoming-port", type=int, metavar="N", help="For Home Assistant. [default: 10300]")
@option("--no-wyoming", is_flag=True, help="Leave out Wyoming, which has no authentication.")
@option(
    "--token",
    envvar="HUSHMM_TOKEN",
    section=ADVANCED,
    help="What clients of the WebSocket and the page must give. Best set as HUSHMM_TOKEN, which "
    "other users cannot see. [default: none on the loopback, and otherwise a new one]",
)
@option(
    "--wake",
    metavar="PHRASE",
    section=ADVANCED,
    help="On the WebSocket, report only the commands that follow this phrase.",
)
@option(
    "--language",
    metavar="CODE",
    section=ADVANCED,
    help="The language that Home Assistant is told of. [default: en]",
)
@option(
    "--one-room",
    is_flag=True,
    section=ADVANCED,
    help="Carry the noise between Wyoming's connections from one address, for a Home Assistant "
    "with one microphone.",
)
@option(
    "--nbest",
    type=int,
    metavar="N",
    section=ADVANCED,
    help="The most alternatives that a client of the WebSocket can get. [default: 1]",
)
@option(
    "--jobs",
    "-j",
    type=int,
    metavar="N",
    section=ADVANCED,
    help="Decoding threads. [default: one for each core]",
)
@parameter_options(_PARAMETERS)
def command(settings: dict[str, Any], no_wyoming: bool, **values: Any) -> int:
    """Serve Home Assistant, Vosk's clients and a page to try it on.

    The grammar is read again when its file changes. Ctrl-C ends it.
    """
    from hushmm import Server

    parameters = take_parameters(values, _PARAMETERS)
    given = {name: value for name, value in values.items() if value is not None}
    if no_wyoming:
        given["wyoming_port"] = None
    server = Server(
        endpoints=configured(Endpoints, parameters),
        limits=configured(Limits, parameters),
        **settings | given,
    )
    signals: SimpleQueue[None] = SimpleQueue()  # unlike an Event, it is safe in a signal handler
    on_stop_signal(lambda: signals.put(None))
    with server:
        _prepare_to_run_long()
        url = server.url.partition("?")[0] if "token" in given else server.url  # keep it from logs
        say(f"the page and the WebSocket are at {url}")
        if server.wyoming_port is not None:
            say(f"Wyoming is on port {server.wyoming_port}")
        signals.get()
    return 0


def _prepare_to_run_long() -> None:
    gc.freeze()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    sys.setswitchinterval(_GIL_TURN_S)
    logging.getLogger("hushmm").setLevel(logging.INFO)
