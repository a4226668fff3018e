import pytest

from tests.modbus.cells import Site


@pytest.fixture
async def site():
    async with Site() as site:
        yield site
