import csv
import io
import re
import time
from datetime import UTC, date, datetime, timedelta

import pytest

from smaclamp.domain.messages import Master
from smaclamp.domain.states import Result
from smaclamp.journal import Entry
from smaclamp.journal.export import write_csv


def rows(text, delimiter=","):
    return list(csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter))


async def test_cycles_are_exported_while_the_service_runs(service, smaclamp, config_file):
    async with service() as cell:
        await cell.cycle(dose_j=512.5, peak_temperature_c=-1.5)
        await cell.journal.flush()
        status, out, _ = smaclamp("export", "cycles", config_file)
    (row,) = rows(out)
    assert status == 0
    assert abs(datetime.fromisoformat(row.pop("time")) - datetime.now(UTC)) < timedelta(minutes=5)
    assert row == {
        "clamp": "vise",
        "number": "1",
        "master": "opcua:ann",
        "ended_in": "Clamped",
        "pulses": "1",
        "dose_j": "512.5",
        "peak_temperature_c": "-1.5",
        "hot_time_s": "5",
        "release_s": "0.3",
        "open_s": "2",
        "clamp_s": "8",
        "resistance_ohm": "",
        "capacitance_f": "",
        "stroke_mm": "",
    }


async def test_a_file_with_decimal_commas_from_a_state_folder(service, smaclamp, config, tmp_path):
    async with service() as cell:
        await cell.cycle(dose_j=512.5)
    file = tmp_path / "cycles.csv"
    assert smaclamp("export", "cycles", config.cell.state_dir, "-o", file, "--decimal-comma")[0] == 0
    assert rows(file.read_text(), ";")[0]["dose_j"] == "512,5"


async def test_events_keep_their_order_when_the_clock_jumps(service, smaclamp, config_file, monkeypatch):
    real = time.time_ns
    async with service() as cell:
        for number in range(1200):
            monkeypatch.setattr(time, "time_ns", lambda back=number: real() - back * 10**9)
            cell.command(Result.NO_PERMIT if number % 2 else Result.ACCEPTED, who=str(number))
    _, out, _ = smaclamp("export", "events", config_file, "--clamp", "vise")
    assert [row["master"] for row in rows(out)] == [f"opcua:{number}" for number in range(1200)]


async def test_a_range_of_days_includes_both(service, smaclamp, config_file, monkeypatch):
    async with service() as cell:
        for day in (1, 2, 3, 4):
            noon = int(datetime.combine(date(2026, 3, day), datetime.min.time()).timestamp()) + 43200
            monkeypatch.setattr(time, "time_ns", lambda noon=noon: noon * 10**9)
            await cell.cycle()
    _, out, _ = smaclamp("export", "cycles", config_file, "--since", "2026-03-02", "--until", "2026-03-03")
    assert [row["number"] for row in rows(out)] == ["2", "3"]


@pytest.mark.parametrize("decimal_comma", [False, True])
@pytest.mark.parametrize(
    "text",
    ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", " =1", "a;=1", "a,=1", 'a;"=1', "a\n=1", "\uff1d1"],
)
def test_text_cannot_become_a_formula_whichever_separator_is_assumed(text, decimal_comma):
    file = io.StringIO()
    write_csv([Entry(1, datetime.now(UTC), "", "", "", 0, "", text, 1)], ("text",), file, decimal_comma)
    for cell in re.split(r"[,;\t\r\n]", file.getvalue()):
        assert not cell.lstrip(' "').startswith(tuple("=+-@\uff1d"))
    assert rows(file.getvalue(), ";" if decimal_comma else ",")[0]["text"].replace("'", "") == text


async def test_notes_are_exported_as_text(service, smaclamp, config_file):
    async with service() as cell:
        await cell.journal.replace_part("vise", "bank", Master("cli", "Jürgen"), 'said "ok",=2+2')
    (row,) = rows(smaclamp("export", "events", config_file, "--clamp", "vise")[1])
    assert (row["master"], row["text"]) == ("cli:Jürgen", 'The element has 0 cycles. said "ok",\'=2+2')


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--clamp", "vice"], 2, "Try vise"),
        (["--since", "1/2/2026"], 2, "is not a time"),
        (["--since", "2026-03-02", "--until", "2026-03-01"], 2, "Swap them"),
        (["-o", "state/journal.sqlite3"], 2, "the cell's own files"),
        (["-o", "cell.toml"], 2, "the cell's own files"),
        (["-o", "nowhere/events.csv"], 1, "No such file"),
    ],
)
async def test_mistakes_are_explained(service, smaclamp, tmp_path, monkeypatch, options, status, message):
    async with service():
        monkeypatch.chdir(tmp_path)
    actual, out, errors = smaclamp("export", "events", "cell.toml", *options)
    assert (actual, out) == (status, "")
    assert message in errors
