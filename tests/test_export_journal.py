"""What `smaclamp export events` makes of its names. The records themselves are tested with the journal."""

import asyncio

import pytest

from smaclamp.journal import open_journal
from tests.support.bench import MASTER
from tests.support.cell_file import CellFile
from tests.support.command_line import command


@pytest.fixture
def cell_file(tmp_path):
    """Its journal has one event of each clamp."""
    cell_file = CellFile(tmp_path / "cell.toml")

    async def record():
        async with open_journal(cell_file.load()) as journal:
            for name in ("left", "right"):
                await journal.replace_part(name, "bank", MASTER, "")

    asyncio.run(record())
    return cell_file


def test_a_clamp_is_found_in_any_letter_case(cell_file):
    _, row = command("export", "events", cell_file.path, "--clamp", "LEFT").stdout.splitlines()
    assert row.split(",")[1] == "left"


def test_an_export_from_a_state_folder_does_not_overwrite_the_configuration(cell_file, tmp_path):
    assert command("export", "events", tmp_path / "state", "-o", cell_file.path).returncode == 2
    assert cell_file.path.read_text("utf-8") == cell_file.text()
