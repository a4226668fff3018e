"""Loggers' files, as people save them."""

import numpy as np
import pytest

from smaclamp.calibration.logfile import read_columns
from smaclamp.errors import UsageError

READINGS = [(step / 20, 40.5 - step, 22.5 + 10 * step, 2150.25 - 300 * step) for step in range(8)]
EXPECTED = dict(zip(("time", "voltage", "temperature", "force"), np.array(READINGS).T, strict=True))
HEADINGS = "time_s,voltage_v,temperature_c,force_n"


def table(head=HEADINGS, line="{0},{1},{2},{3}", comma=False, convert=lambda *row: row):
    lines = [line.format(*convert(*row)) for row in READINGS]
    if comma:
        lines = [text.translate(str.maketrans(".,", ",.")) for text in lines]
    return "\n".join([head, *lines, ""])


def clock(start):
    def convert(time, *others):
        minutes, seconds = divmod((start + time) % 86400, 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}", *others

    return convert


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **given):
        path = tmp_path / "log.csv"
        path.write_bytes(text.encode(encoding))
        return read_columns(path, given)

    return read


def assert_expected(columns):
    assert columns.keys() == EXPECTED.keys()
    for name, values in EXPECTED.items():
        assert columns[name] == pytest.approx(values, abs=1e-6)


GERMAN = table("Zeit [s];Spannung [V];Temperatur [°C];Kraft [N]", "{0};{1};{2};{3:,}", comma=True)
RUSSIAN = table("Время, с;Напряжение, В;Температура, °С;Усилие, Н", "{0};{1};{2};{3}", comma=True)  # noqa: RUF001
FORMS = {
    "plain": table(),
    "semicolons and decimal commas": GERMAN,
    "titles and a summary": f"Logger 7, channel list\nRate;20\n\n{GERMAN}\nMax;40,5;92,5;2150\nEnde\n",
    "a separator hint": "sep=;\n" + GERMAN,
    "a repeated heading": table().replace("\n0.3,", f"\n{HEADINGS}\n0.3,"),
    "tabs and a row of units": table("Time\tU\tT\tF\ns\tV\tdegC\tN", "{0}\t{1}\t{2}\t{3}"),
    "spaces under a comment": table("# time voltage temperature force", "  {0}  {1}   {2} {3}"),
    "quoted decimal commas": table(line='"{0}"."{1}"."{2}"."{3}"', comma=True),
    "quoted thousands": table(line='{0},{1},{2},"{3:,}"'),
    "units in the cells": table("time;voltage;temp;force", "{0} s;{1}V;{2} °C;{3} N", comma=True),
    "exponents": table(line="{0:+.6E},{1:+.6E},{2:+.6E},{3:+.6E},"),
    "other units": table(
        "Time (ms),Bank (mV),Wire temp (°F),Load (kN)",
        convert=lambda t, u, c, f: (t * 1e3, u * 1e3, c * 1.8 + 32, f / 1e3),
    ),
    "ISO times": table(
        "Timestamp,Voltage,Temp,Force", "2026-03-01T{0}+01:00,{1},{2},{3}", convert=clock(7200)
    ),
    "dates, across midnight": table(
        "Datum;Uhrzeit;U [V];T [°C];F [N]", "01/02/2026;{0};{1};{2};{3}", True, clock(86399.85)
    ),
    "newest first": "\n".join([HEADINGS, *table().splitlines()[:0:-1]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_readings(read, form):
    assert_expected(read(FORMS[form]))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [(GERMAN, "utf-8-sig"), (GERMAN, "utf-16"), (GERMAN, "cp1252"), (RUSSIAN, "cp1251")],
    ids=lambda value: value[:9],
)
def test_usual_encodings(read, text, encoding):
    assert_expected(read(text.replace("\n", "\r\n"), encoding))


def test_columns_can_be_named_by_heading_or_number_with_a_unit(read):
    text = table("t,CH1 (V),CH2,CH3", convert=lambda t, u, c, f: (t, u, c, f / 1e3))
    assert_expected(read(text, time="t", voltage="ch1", temperature="3", force="CH3:kN"))


def test_air_is_told_from_air_temperature(read):
    columns = read(table("time,voltage,air temperature,air,heater current (mA)", "{0},{1},21.5,ON,500"))
    assert (columns["ambient"][0], columns["air"][0], columns["heater"][0]) == (21.5, 1, 0.5)


@pytest.mark.parametrize("cell", ["", "OVER", "+++++", "#N/A", "NaN"])
def test_a_missing_reading_is_nan(read, cell):
    temperature = read(table().replace(",82.5,", f",{cell},"))["temperature"]
    assert np.isnan(temperature).tolist() == [False] * 6 + [True, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no table of readings"),
        (HEADINGS, "no table of readings"),
        (table("a,b,c,d"), "--column time="),
        (table("time,voltage,temp 1,temp 2"), "could each be the temperature"),
        (table("time,voltage,temp,force (psi)"), "--column force=4:n"),
        (table().replace("82.5", "8z.5"), 'line 8: "8z.5" under "temperature_c"'),
        (GERMAN.replace("82,5", "82.5"), 'line 8: "82.5"'),
        (table().replace("0.3,", "0.01,"), "line 8: the time goes back"),
        (table(line="{0}.{1}.{2}.{3}", comma=True), "Save the log with semicolons"),
        (table(line="12:00:01,{1},{2},{3}"), "fractions of a second"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_for_sure_is_explained(read, text, message):
    with pytest.raises(UsageError, match=r"log\.csv") as refused:
        read(text)
    assert message in str(refused.value)
