"""Writes a design as a configuration file."""

import json
import re
import textwrap
from dataclasses import replace

from smaclamp.config.hardware import TolerancesConfig
from smaclamp.design.build import HEAT_SHARE, Build, bank_around, fit_banks, outlooks
from smaclamp.design.refusals import DesignError
from smaclamp.design.results import Design

_CELL = """\
version = 1

# The servers listen on this computer only. Before you give one a `host` on the network,
# remove these `allow_` lines and add users with `smaclamp user add`.
[opcua]
allow_anonymous = true
allow_unencrypted = true

[web]
allow_anonymous = true

# The remote I/O. `smaclamp sim` plays it at this address; a real module is usually on port 502.
[modules.io]
host = "127.0.0.1"
port = 5021
"""


def to_toml(design: Design, name: str = "clamp") -> str:
    """A whole configuration with this one clamp, ready for `smaclamp check`, `sim` and `run`."""
    if not re.fullmatch(r"\w[\w-]{0,31}", name):
        raise DesignError(
            f'"{name}" cannot name a clamp. Give 1 to 32 letters, digits, hyphens or underscores.'
        )
    duty, build = design.duty, as_built(design)
    about = f"A {design.spring.type} clamp, sized for {duty.force_n:g} N and {duty.stroke_mm:g} mm."
    if duty.published:
        about += (
            " Spring and element are the published method's, which leaves nothing for tolerances. So "
            "the force and the clearance below are what remains at the worst corner, and the bank is "
            f"{build.bank.capacitance_f:g} F in place of the published {design.bank.capacitance_f:.3g} F."
        )
    table = build.table(name)
    sections = {key: table.pop(key) for key in list(table) if isinstance(table[key], dict)}
    blocks = [textwrap.fill(about, 100, initial_indent="# ", subsequent_indent="# ") + "\n" + _CELL]
    for heading, keys in {"[clamps]": table, **{f"clamps.{k}": v for k, v in sections.items()}}.items():
        blocks.append(f"[{heading}]\n" + "".join(f"{key} = {_value(value)}\n" for key, value in keys.items()))
    return "\n".join(blocks)


def as_built(design: Design) -> Build:
    """The parts as the controller gets them. A published design needs a larger bank and smaller promises."""
    performance, volts = design.performance, design.bank.voltage_v
    build = Build(
        design.duty, design.spring, design.element, design.bank, performance.force_n, performance.clearance_mm
    )
    if not design.duty.published:
        return build
    # The alloy has only 0.1 % of strain left at the part, so a small part must not use up more than half.
    part_size = min(TolerancesConfig().part_size_mm, _figures(0.0005 * design.element.length_mm))
    bank = bank_around(2 * design.bank.capacitance_f, volts, design.element.resistance_ohm)
    build = replace(
        build, bank=bank, clearance_mm=build.clearance_mm / 2, force_n=1.0, part_size_mm=part_size
    )
    (trial,) = outlooks([build])
    clearance = 0.95 * trial.most_gap_mm - part_size
    build = replace(
        build, force_n=_figures(0.99 * trial.least_cold_force_n), clearance_mm=_figures(clearance)
    )
    windows = [window for share in (1, 0.7, 0.5, 0.25, 0.1) if (window := share * build.duty.window_s) >= 0.2]
    builds = [replace(build, duty=replace(build.duty, window_s=window)) for window in windows]
    # The bank sets the pulse's length, and with it the heat that is lost meanwhile: so fit it twice.
    fitted = fit_banks([build for build, _ in fit_banks(builds)])
    for build in (build for build, share in fitted if share <= HEAT_SHARE):
        (outlook,) = outlooks([build])
        if not outlook.obstacles and outlook.sure_open_s > 0:
            return build
    raise DesignError(
        "The controller could not work this published design across the default tolerances. A long release "
        "loses too much heat, and thick branches cool too slowly. Change the number of branches or the "
        "voltage, or use the flexinol alloy."
    )


def _figures(value: float) -> float:
    return float(f"{value:.3g}")


def _value(value: object) -> str:
    return f"{value:.7g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
