from contextlib import AsyncExitStack

import pytest

from tests.opcua.rig import rig_in


@pytest.fixture
async def serve(tmp_path):
    """Starts the server on the demo cell, with changes to its configuration."""
    async with AsyncExitStack() as stack:
        yield lambda **options: stack.enter_async_context(rig_in(tmp_path / "state", **options))


@pytest.fixture
async def rig(serve):
    return await serve()
