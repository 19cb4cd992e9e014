import pytest

from support.clients import serving


@pytest.fixture(scope="package")
def server():
    """Shared, so each test also shows that the clients before it did no harm."""
    with serving() as running:
        yield running
