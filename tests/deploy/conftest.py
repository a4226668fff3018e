import pytest

from tests.deploy.starter import Ports


@pytest.fixture
def ports():
    return Ports()
