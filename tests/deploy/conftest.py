import pytest

from tests.deploy.starter import Ports


@pytest.fixture
def ports():
    with Ports() as ports:
        yield ports
