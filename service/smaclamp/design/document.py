"""Writes a design as a configuration file."""

import json
import textwrap
from dataclasses import replace

from pydantic import TypeAdapter, ValidationError

from smaclamp.config.base import NAME_RULE, Name
from smaclamp.config.hardware import TolerancesConfig
from smaclamp.design.build import HEAT_SHARE, Build, bank_around, fit_banks, outlooks
from smaclamp.design.refusals import DesignError
from smaclamp.design.results import Design
from smaclamp.design.rounding import to_figures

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
    try:
        TypeAdapter(Name).validate_python(name)
    except ValidationError:
        raise DesignError(f'"{name}" cannot name a clamp. Give {NAME_RULE}.') from None
    duty, build = design.duty, _as_built(design)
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


def _as_built(design: Design) -> Build:
    """The parts as the controller gets them. A published design needs a larger bank and smaller promises."""
    duty, volts = design.duty, design.bank.voltage_v
    force, clearance = design.performance.force_n, design.performance.clearance_mm
    build = Build(duty, design.spring, design.element, design.bank, force, clearance)
    if not duty.published:
        return build
    # The alloy has only 0.1 % of strain left at the part, so a small part must not use up more than half.
    part_size = min(TolerancesConfig().part_size_mm, to_figures(0.0005 * design.element.length_mm, 3))
    bank = bank_around(2 * design.bank.capacitance_f, volts, design.element.least_resistance_ohm)
    build = replace(build, bank=bank, part_size_mm=part_size)
    (modest,) = outlooks([replace(build, force_n=1.0, clearance_mm=build.clearance_mm / 2)])
    force, clearance = 0.99 * modest.least_cold_force_n, 0.95 * modest.most_gap_mm - part_size
    build = replace(build, force_n=to_figures(force, 3), clearance_mm=to_figures(clearance, 3))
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


def _value(value: object) -> str:
    return f"{value:.7g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
