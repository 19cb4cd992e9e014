import socket

import pytest


@pytest.fixture
def closed_port():
    """HOST:PORT of a socket that is bound, so that nothing else can listen there."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{closed.getsockname()[1]}"
