import pytest

from tests.support.cell_file import CellFile


@pytest.fixture
def cell_file(tmp_path, monkeypatch):
    """cell.toml in the working folder, which is otherwise empty."""
    monkeypatch.chdir(tmp_path)
    return CellFile(tmp_path / "cell.toml")
