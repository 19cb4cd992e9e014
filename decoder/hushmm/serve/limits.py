"""What one client may ask of the server."""

from dataclasses import dataclass

from hushmm.errors import HushmmError
from hushmm.parameters import Parameters, parameter


class Refusal(HushmmError):
    """The client is told this, and its connection is closed."""


class Unavailable(Refusal):
    """It is no fault of the client's, which may try again later."""


@dataclass(frozen=True, kw_only=True)
class Limits(Parameters):
    """A client that passes one is refused, and the others go on."""

    max_clients: int = parameter(200, "clients at once, on each port", within=(1, 100_000))
    max_message_bytes: int = parameter(1 << 20, "bytes in a message", within=(1 << 10, 1 << 30))
    max_queued_bytes: int = parameter(
        1 << 22, "bytes that a client may send ahead of the decoder", within=(1 << 10, 1 << 32)
    )
    max_grammar_bytes: int = parameter(
        1 << 14, "bytes in a client's grammar or phrase list; 0 allows none", within=(0, 1 << 30)
    )
    max_grammar_arcs: int = parameter(
        5000, "arcs that a client's grammar may expand to", within=(1, 1_000_000)
    )
    max_idle: float = parameter(
        60.0, "seconds for which a client may send nothing, or read nothing", within=(0.05, 1e7)
    )
    max_utterance: float = parameter(120.0, "seconds in a Wyoming utterance", within=(1, 3600))
