import re
import tomllib
from copy import deepcopy
from itertools import product

import pytest

from smaclamp.config.draft import dig, entries
from smaclamp.config.lines import key_lines
from smaclamp.config.problems import ConfigError
from smaclamp.config.reader import MAX_BYTES, from_document, load
from smaclamp.errors import UsageError


def test_a_clamp_overrides_its_template_which_overrides_the_defaults(cell_file):
    left, right = cell_file.load(
        ("[templates.small]", "[templates.small]\nbank = { capacitance_f = 2, max_voltage_v = 36 }"),
        ("slot = 1", "slot = 1\nbank.capacitance_f = 3"),
    ).clamps
    assert (left.bank.capacitance_f, left.bank.max_voltage_v, left.bank.bleed_ohm) == (2, 36, 2)
    assert (right.bank.capacitance_f, right.bank.max_voltage_v, right.bank.bleed_ohm) == (3, 36, 2)


def test_a_bare_address_keeps_the_scale_that_the_defaults_give(cell_file):
    right = cell_file.load(("permit = 0", "permit = 0, bank_voltage = { scale = 0.002 }")).clamps[1]
    assert (right.io.bank_voltage.address, right.io.bank_voltage.scale) == (1, 0.002)


def test_the_state_folder_starts_at_the_file(cell_file):
    assert cell_file.load().cell.state_dir == cell_file.path.parent / "state"


def test_a_tilde_in_the_state_folder_is_the_home_folder(cell_file, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "ann"))
    assert cell_file.load(('name = "mill"', 'state_dir = "~/state"')).cell.state_dir == tmp_path / "ann/state"


def test_every_error_comes_at_once_with_line_place_cause_and_remedy(cell_file):
    assert cell_file.errors(
        ("bleed_ohm = 2", "bleed_ohm = -2"),
        ("diameter_mm = 0.38", "diamter_mm = 0.38"),
        ('"vise"', '"vice"'),
        ("1700", "nan"),
        ('"right"', '"Left"'),
        ("slot = 1", "slot = 0"),
        ("fire = 4", "fire = 1"),
    ) == [
        "cell.toml:10: defaults.bank.bleed_ohm: -2 is out of range. Give a number from 0.1 to 10000.",
        'cell.toml:14: template "small": element.diamter_mm: unknown key. Did you mean "diameter_mm"?',
        'cell.toml:20: clamp "left": kind: "vice" is not one of the choices. Did you mean "vise"?',
        'cell.toml:22: clamp "left": min_force_n: nan is not a finite number. '
        "Give a number above 0 up to 10000000.",
        'cell.toml:27: clamp "Left": name: "Left" is already the name of clamp "left". '
        "Letter case does not count. Give each its own.",
        'cell.toml:28: clamp "Left": slot: 0 is already the slot of clamp "left". Give each its own.',
        'cell.toml:36: clamp "Left": io.fire: coil 1 of this I/O module is already io.fire of clamp "left". '
        "Give each output its own.",
    ]


THIN_WIRE = "element = { diameter_mm = 0.1, length_mm = 60 }"
NARROW_DISCS = (
    'spring = { type = "disc", force_n = 10, outer_mm = 6, inner_mm = 3, flat_mm = 3, '
    "thickness_mm = 0.3, cone_mm = 0.2, discs = 9 }"
)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("clearance_mm = 0.7", "clearance_um = 700"), 'Did you mean "clearance_mm"? Mind its unit.'),
        (("min_force_n = 1700", "min_force = 1700"), 'Did you mean "min_force_n"?'),
        (("[cell]", "[Cell]"), 'Did you mean "cell"?'),
        ("masters = []", "io.masters: unknown key. Move it to just below [[clamps]]"),
        (
            "[templates.unused]\nhold.mod = 1",
            'template "unused": hold.mod: unknown key. Did you mean "mode"?',
        ),
        (("[defaults]", "[defaults]\nslot = 7"), "defaults.slot: this cannot be shared"),
        (("slot = 1\n", ""), 'cell.toml:26: clamp "right": slot: this is missing. Add it, as a whole number'),
        (('name = "right"\n', ""), "clamp 2: name: this is missing"),
        (('"right"', '"a.b"'), "Give a name of up to 32 letters"),
        (("1800", "inf"), "inf is not a finite number"),
        (("1800", "true"), "min_force_n: true does not fit here. Give a number"),
        (("fire = 4", "fire = true"), "io.fire: true does not fit here"),
        (("fire = 4", "fire = 4.5"), "4.5 does not fit here. Give a whole number"),
        (("version = 1", "version = true"), "version: true does not fit here"),
        ("[modbus]\nunits = [1, true]", "true and false do not fit in this list"),
        (("version = 1\n", ""), "version: this is missing"),
        (("version = 1", "version = 2\nnew_key = 1"), "reads format 1, not 2. Upgrade smaclamp."),
        ((", coils = 12 }", ", coils = 12 }\n[fixtures]"), "[[fixtures]], in double brackets"),
        (('template = "small"', 'template = "smal"'), 'there is no template "smal". Did you mean "small"?'),
        (("version = 1", "```toml\nversion = 1"), "is Markdown, not TOML"),
        (
            ('kind = "vise"\ntemplate = "small"', f'kind = "vise"\n{NARROW_DISCS}\n{THIN_WIRE}'),
            "the bearing flat is as wide as the disc's whole ring",
        ),
        (('name = "mill"', r'state_dir = "C:\temp"'), "put the text in single quotes"),
    ],
)
def test_one_slip_gives_one_message(cell_file, edit, message):
    [error] = cell_file.errors(edit)
    assert message in error


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\n"), ("cp1251", "\r\n"), ("cp866", "\r")],
)
def test_a_file_from_notepad_reads_like_a_clean_one(cell_file, encoding, newline):
    comment = ("slot = 0", 'slot = 0  # Тиски, "левые": усилие 1,7 кН')
    assert cell_file.load(comment, encoding=encoding, newline=newline) == cell_file.load()


def test_a_name_in_a_legacy_code_page_is_ambiguous(cell_file):
    [error] = cell_file.errors(('"left"', '"тиски"'), encoding="cp1251")
    assert error.startswith("cell.toml:18: the file is in a legacy code page")
    assert cell_file.load(('"left"', '"тиски"'), encoding="utf-16").clamps[0].name == "тиски"


def test_choices_and_references_read_alike_in_any_letter_case(cell_file):
    def cell(write):
        return cell_file.load(
            ('"vise"', f'"{write("vise")}"'),
            ('"helical"', f'"{write("helical")}"'),
            ('template = "small"', f'template = "{write("small")}"'),
            ("series = 6", f'series = 6, alloy = "{write("flexinol")}"'),
            f'module = "{write("io")}"',
            '[[fixtures]]\nname = "both"\nslot = 9',
            "members = " + write('["left", "right"]'),
            f'masters = ["{write("opcua")}:Ann", "{write("plc:cnc")}"]',
            f"[plcs.cnc]\nheader_address = 0\nclamps.{write('both')}.status_address = 4",
            f"[modbus]\nenabled = {write('false')}\nwriters_for.{write('left')} = []",
        )

    assert cell(str.upper) == cell(str.lower)
    assert cell(str.upper).fixtures[0].masters == ("opcua:Ann", "plc:cnc")


@pytest.mark.parametrize(("declared", "used"), [("Weiß", "WEISS"), ("Pr\u00fcf", "Pru\u0308f")])
def test_a_reference_finds_its_name_beyond_ascii_too(cell_file, declared, used):
    alloy = f'[alloys."{declared}"]\nemissivity = 0.5'
    config = cell_file.load(("series = 6", f'series = 6, alloy = "{used}"'), alloy)
    assert config.actuator(config.clamps[0]).element.alloy.emissivity == 0.5


def test_a_decimal_comma_with_one_reading_is_a_point(cell_file):
    edits = (("0.38", "0,380"), ("1.2,", "1,2,"), ("0.7", "0,7  # mm"), ("coils = 12 ", "coils = 12,0"))
    assert cell_file.load(*edits) == cell_file.load()


def test_a_comma_in_a_list_or_a_text_stays_a_comma(cell_file):
    config = cell_file.load(
        ("0.7", "0,7"), ('name = "mill"', 'state_dir = "a = 1,5 #"'), "[modbus]\nunits = [1,2]"
    )
    assert (config.modbus.units, config.cell.state_dir.name) == ((1, 2), "a = 1,5 #")


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("1,700", "may have a decimal comma or a thousands separator"),
        ("1.700,5", "Write a point for a decimal comma"),
        ("1 700", "nothing between the thousands"),
        ('"1,7"', "Write a point for a decimal comma"),
        ("1.7 kN", "Leave out the unit"),
        (".5", "a digit on each side"),
        ("01700", "leading zero"),
        ("", "has no value"),
        ("high", "Put it in double quotes"),
        ("“1700”", "typographic"),
        ('"C:\\state"', "single quotes"),
        ("1700\nmin_force_n = 1", "repeats a key"),
    ],
)
def test_a_value_that_cannot_be_read_names_its_cause(cell_file, written, cause):
    [error] = cell_file.errors(("1700", written))
    assert error.startswith(f"cell.toml:{22 + written.count(chr(10))}: ")
    assert cause in error


def test_several_slips_of_syntax_come_at_once(cell_file):
    errors = cell_file.errors(("1700", "1,700"), ('"strap"', "strap"), ("0.65", "0.65 mm"))
    assert [error.split(":")[1] for error in errors] == ["22", "29", "32"]


def test_too_much_is_refused_before_it_is_parsed(cell_file):
    [error] = cell_file.errors("[[clamps]]\nnot TOML\n" * 255)
    assert "at most 256 clamps, and this file has 257" in error
    with pytest.raises(UsageError, match="over 4 MB"):
        cell_file.load("#" * MAX_BYTES)
    with pytest.raises(ConfigError, match="at most 256 clamps"):
        from_document({"version": 1, "clamps": [{}] * 257})


def test_256_clamps_are_read(cell_file):
    more = [
        f'[[clamps]]\nname = "c{n}"\nslot = {n}\nkind = "vise"\ntemplate = "small"\nmin_force_n = 1\n'
        "clearance_mm = 1\n[clamps.io]\nbank_voltage = 0\n"
        f"charger = {3 * n}\nfire = {3 * n + 1}\nbleed = {3 * n + 2}"
        for n in range(2, 256)
    ]
    assert len(cell_file.load(*more).clamps) == 256


@pytest.mark.parametrize(
    "text", ["", "# nothing\n", "a = " + "[" * 5000, "a = " + "1" * 5000, "[[clamps", "= 1"]
)
def test_nonsense_is_refused_without_a_traceback(tmp_path, text):
    (tmp_path / "cell.toml").write_text(text)
    with pytest.raises(ConfigError, match=r"cell\.toml"):
        load(tmp_path / "cell.toml")


ODD_VALUES = [True, -1, 0, 10**400, 1e-300, 2.5, "", "x", "vise", [], [1], ["left", {}], [[]], {}, {"a": 1}]


@pytest.mark.slow
def test_any_value_anywhere_is_read_or_refused_without_a_traceback(cell_file):
    text = cell_file.text(
        ("slot = 1", 'slot = 1\nmasters = ["plc:cnc"]\npermit.source = "plc"\nhold.mode = "pulses"'),
        'module = "io"\nforce = { address = 2, scale = 1 }\nopen_switch = { address = 1, trip_mm = 1 }',
        '[[fixtures]]\nname = "both"\nslot = 9\nmembers = ["left", "right"]\nordered = true',
        "[plcs.cnc]\nheader_address = 0\nclamps.both = { status_address = 4, command_address = 30 }",
        "[alloys.flexinol]\nhot_modulus_gpa = 70\n[modbus]\nwriters_for.left = []",
    )
    from_document(tomllib.loads(text))
    valid, texts = tomllib.loads(text), set()
    for keys, value in product(key_lines(text), ODD_VALUES):
        document = deepcopy(valid)
        dig(document, keys[:-1])[keys[-1]] = value
        try:
            from_document(document)
        except ConfigError as refusal:
            texts.update([complaint.text for complaint in refusal.complaints] or [""])
    assert len(texts) > 100
    assert [text for text in texts if not re.search(r"\. .+[.?]$", text)] == []


def test_lines_are_found_through_every_form_of_toml():
    text = """\
a = '''
[not.a.table]
''' # [nor] = this
"b.c" . d = 1979-05-27 07:32:00
[[e]]
f = [ # one
  { g = "]", h.i = [1,
  2] },
]
[[e]]
[[e.j]]
[e.j.k]
l = ""
"""
    lines = key_lines(text)
    assert (lines["a",], lines["b.c", "d"], lines["e", 0, "f", 0, "h", "i", 1]) == (1, 4, 8)
    assert (lines["e", 1], lines["e", 1, "j", 0, "k", "l"]) == (10, 13)

    def every_key(value, keys=()):
        for key, inner in entries(value):
            yield (*keys, key)
            yield from every_key(inner, (*keys, key))

    assert set(lines) == set(every_key(tomllib.loads(text)))
