from contextlib import AsyncExitStack

import pytest
import pytest_asyncio

from tests.opcua.rig import rig_in


@pytest.fixture
async def serve(tmp_path):
    """Starts the server on the demo cell, with changes to its configuration."""
    async with AsyncExitStack() as stack:
        yield lambda **options: stack.enter_async_context(rig_in(tmp_path / "state", **options))


@pytest.fixture
async def rig(serve):
    return await serve()


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def shared_rig(tmp_path_factory):
    """One server for a whole module, whose tests must then run on the module's loop."""
    async with rig_in(tmp_path_factory.mktemp("state")) as rig:
        yield rig


@pytest_asyncio.fixture(loop_scope="module")
async def client(shared_rig):
    async with shared_rig.client() as client:
        yield client
