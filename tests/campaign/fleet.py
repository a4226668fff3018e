"""Clamps of every drive, with every set of sensors."""

import itertools

import numpy as np

from tests.support.cells import KNOWN_BETTER, cell_of, clamp_like, merged

SENSORS = ("force", "position", "temperature", "ambient", "open_switch", "closed_switch", "air_flow")
SENSOR_SETS = [chosen for size in range(len(SENSORS) + 1) for chosen in itertools.combinations(SENSORS, size)]

_NO_BANK = dict.fromkeys(("charger", "fire", "bleed", "charger_setpoint", "bank_voltage"))
_KNOWN_BETTER = {"tolerances": KNOWN_BETTER}
DRIVES = {
    "held_by_current": ("vise", {}),
    "held_by_switched_current": (
        "vise",
        {"heater": {"current_a": 32}, "io": {"heater": 1, "heater_setpoint": None}} | _KNOWN_BETTER,
    ),
    "held_by_pulses": ("collet", {"hold": {"window_s": 3}, "io": {"air": 1}} | _KNOWN_BETTER),
    "one_window": ("drawbar", {}),
    "no_setpoint": ("drawbar", {"bank": {"charge_current_a": 4}, "io": {"charger_setpoint": None}}),
    "still_air": ("strap", {}),
    "fast_foil": (
        "strap",
        {
            "element": {"series": 2, "parallel": 12},
            "bank": {"capacitance_f": 0.8, "esr_ohm": 0.001, "lead_ohm": 0.001},
            "io": {"air": 1},
        },
    ),
    "direct": ("vise", {"bank": None, "heater": {"current_a": 70}, "io": _NO_BANK}),
    "long_window": ("drawbar", {"bank": {"capacitance_f": 2.0}, "hold": {"window_s": 6}}),
    "direct_long_window": (
        "vise",
        {"bank": None, "heater": {"current_a": 70}, "hold": {"window_s": 4}, "io": _NO_BANK},
    ),
    "direct_one_window": (
        "vise",
        {
            "bank": None,
            "heater": {"current_a": 33},
            "hold": {"mode": "none", "window_s": 1},
            "io": _NO_BANK | {"heater": 1, "heater_setpoint": None},
        }
        | _KNOWN_BETTER,
    ),
}
SOUND_DRIVES = tuple(name for name in DRIVES if not name.endswith("long_window"))
"""The others ask for a longer window than the limits on heat allow, so `check` would warn of them."""


def clamp_with(drive, sensors, name):
    like, changes = DRIVES[drive]
    clamp = clamp_like(like, **changes, name=name)
    io = {key: value for key, value in clamp["io"].items() if key not in SENSORS}
    return clamp | {"io": io | {key: 1 for key in sensors if key != "air_flow" or "air" in io}}


def random_cell(size, seed, drives=SOUND_DRIVES, sensor_sets=SENSOR_SETS, scan_ms=20):
    """The drives take turns. Every other round has no sensor or one, as those have the least help."""
    rng = np.random.default_rng(seed)
    shuffled = itertools.cycle(rng.permutation(len(sensor_sets)))
    few = [sensors for sensors in sensor_sets if len(sensors) <= 1] or sensor_sets
    clamps = []
    for row in range(size):
        turn, drive = divmod(row, len(drives))
        sensors = few[rng.integers(len(few))] if turn % 2 else sensor_sets[next(shuffled)]
        clamps.append(clamp_with(drives[drive], sensors, f"c{row}"))
    return cell_of(*clamps, cell={"scan_ms": scan_ms})


def sluggish_cell(size, seed):
    """A random cell on modules that take a whole scan each way, with a filter on each bank's voltage."""
    clamps = [c.model_dump(exclude_unset=True, exclude_none=True) for c in random_cell(size, seed).clamps]
    filtered = {"io": {"bank_voltage": {"lag_s": 0.005}}}
    clamps = [merged(clamp, filtered) if "bank" in clamp else clamp for clamp in clamps]
    return cell_of(*clamps, modules={"io": {"delay_ms": 20}})


def shared_cell(size, seed, scan_ms=20):
    """A random cell whose clamps are in fixtures of three, on a supply that can serve a third of them."""
    cell = random_cell(size, seed, scan_ms=scan_ms)
    rng, fixtures = np.random.default_rng(seed), []
    for slot, rows in enumerate(rng.permutation(size).reshape(-1, 3), size):
        trio = [cell.clamps[row] for row in rows]
        ordered = all(clamp.hold.mode != "none" for clamp in trio)
        fixtures.append(
            {"name": f"f{slot}", "slot": slot, "members": [c.name for c in trio], "ordered": ordered}
        )
    clamps = [clamp.model_dump(exclude_unset=True, exclude_none=True) for clamp in cell.clamps]
    return cell_of(*clamps, fixtures=fixtures, cell={"scan_ms": scan_ms, "supply_limit_w": 400 * size})
