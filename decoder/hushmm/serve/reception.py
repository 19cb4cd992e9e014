"""The clients of one port: how many may come in, how each is seen off, and closing time."""

import asyncio
import logging
from contextlib import suppress
from typing import Any, Protocol, TypeVar

from hushmm.errors import HushmmError
from hushmm.serve.conversation import GRACE_S, Conversation, Link, Session
from hushmm.serve.limits import Refusal, Unavailable
from hushmm.serve.service import Service

FAREWELL_S = 1.0  # for a client to take its last message, before the connection is cut
BACKLOG = 256  # connections that may wait to be looked at

Message = TypeVar("Message")


class Connection(Link[Message], Protocol[Message]):
    transport: asyncio.WriteTransport

    async def close(self, reason: HushmmError | None) -> None:
        """Tell the client the reason, if there is one, and end as the protocol asks."""


def peer_of(transport: asyncio.BaseTransport) -> str:
    return (transport.get_extra_info("peername") or ["a client"])[0]  # it may have gone already


class Reception:
    def __init__(self, service: Service) -> None:
        self._service, self._is_open = service, True
        self._conversations: set[Conversation[Any]] = set()
        self._visits: set[asyncio.Task[Any]] = set()

    async def attend(self, connection: Connection[Message], session: Session[Message]) -> None:
        """Whatever this client does, it ends here, with its connection closed."""
        visit = asyncio.current_task()
        assert visit
        self._visits.add(visit)
        try:
            with suppress(OSError):  # the client has vanished, or takes no farewell
                reason = await self._converse(connection, session)
                async with asyncio.timeout(FAREWELL_S):
                    await connection.close(reason)
        finally:
            connection.transport.abort()
            self._visits.discard(visit)

    async def close(self) -> None:
        """Returns when the utterances under way are answered."""
        self._is_open = False
        for conversation in self._conversations:
            conversation.wind_up()
        if self._visits:
            _, stuck = await asyncio.wait(self._visits, timeout=GRACE_S + FAREWELL_S)
            for visit in stuck:
                visit.cancel()

    async def _converse(
        self, connection: Connection[Message], session: Session[Message]
    ) -> HushmmError | None:
        conversation = Conversation(connection, session, self._service.limits)
        try:
            self._admit(conversation)
            await conversation.run()
        except HushmmError as reason:
            if self._is_open:
                self._service.warn(f"refused {peer_of(connection.transport)}: {reason}")
            return reason.with_traceback(None)  # which would keep the client's audio alive
        except OSError:
            raise
        except Exception as error:
            logging.getLogger("hushmm").exception("a client was lost to a bug: %r", error)
            return Refusal("the server failed. Its log has the cause.")
        finally:
            self._conversations.discard(conversation)
        return None

    def _admit(self, conversation: Conversation[Any]) -> None:
        if not self._is_open:
            raise Unavailable("the server is stopping.")
        if len(self._conversations) >= (most := self._service.limits.max_clients):
            raise Unavailable(f"the server has {most} clients (--max-clients). Try again later.")
        self._conversations.add(conversation)
