"""A clamp's parts, as the configuration that describes them and as the controller will work them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from smaclamp.config.base import MM
from smaclamp.config.cell import Config
from smaclamp.control.estimation.corners import Corners
from smaclamp.control.outputs.dosing import READY_BAND, Dosing
from smaclamp.control.parameters import Parameters
from smaclamp.design.request import Duty
from smaclamp.design.results import (
    BankDesign,
    BellowsDesign,
    Design,
    DiscDesign,
    ElementDesign,
    Envelope,
    HelicalDesign,
    Performance,
    SpringDesign,
)
from smaclamp.design.rounding import E24, RATINGS, next_stock, to_figures
from smaclamp.physics.alloy import MPA
from smaclamp.physics.element import Element, Wire
from smaclamp.physics.life import cycles_at
from smaclamp.prediction.forecast import Forecast, forecast

STRAND_GAP_MM = 1.0
"""Between neighbouring strands, for the air and the anchors."""
AIR_SPEED_M_S = 8.0
LARGEST_BANK_F = 200.0
LARGEST_SWITCH_A = 1e5
ESR_TIME_S = 0.005
"""ESR × capacitance of a bank of electrolytic capacitors with its bus bars. More cans in parallel have less ESR."""
DOSE_SHARE = 0.93
"""The dose's share of the bank's voltage. The rest allows for ageing."""
HEAT_SHARE = 0.98
"""The most of the allowed voltage that a design's dose may take."""
RECHARGE_S = 15.0
BLEED_S = 4.0


@dataclass(frozen=True)
class Build:
    duty: Duty
    spring: SpringDesign
    element: ElementDesign
    bank: BankDesign
    force_n: float
    clearance_mm: float
    part_size_mm: float | None = None
    """A tolerance on the part that is tighter than the default."""

    def table(self, name: str = "clamp", slot: int = 0) -> dict[str, Any]:
        """Its entry under [[clamps]]: a strap clamp with no lever, and no sensor but the bank's voltage."""
        bank, esr = self.bank, self.bank.most_esr_ohm or 0.0
        stop = {"stop_mm": self.spring.travel_mm} if self.duty.stop else {}
        io = {"charger": 0, "fire": 1, "bleed": 2, "charger_setpoint": 0, "bank_voltage": 0, "permit": 0}
        table = {
            "name": name,
            "slot": slot,
            "kind": "strap",
            "min_force_n": self.force_n,
            "clearance_mm": self.clearance_mm,
            "element": _element_keys(self.element, self.duty),
            "spring": {"type": self.spring.type} | _spring_keys(self.spring) | stop,
            "bank": {
                "capacitance_f": bank.capacitance_f,
                "max_voltage_v": bank.voltage_v,
                "charge_current_a": bank.charge_current_a,
                "esr_ohm": esr,
                "lead_ohm": (bank.most_loop_resistance_ohm or 0.0) - esr,
                "bleed_ohm": bank.bleed_ohm,
                "switch_peak_a": bank.switch_rating_a,
            },
            "hold": {"window_s": self.duty.window_s, "warning_s": min(1.0, self.duty.window_s / 2)},
        }
        if self.part_size_mm is not None:
            table["tolerances"] = {"part_size_mm": self.part_size_mm}
        if self.duty.air:  # Without a flow switch the controller would give the air no credit.
            return table | {"cooling": {"air_speed_m_s": AIR_SPEED_M_S}, "io": io | {"air": 3, "air_flow": 1}}
        return table | {"io": io}

    def design(self, outlook: Forecast, envelope: Envelope) -> Design:
        performance = Performance(
            force_n=self.force_n,
            clearance_mm=self.clearance_mm,
            release_s=outlook.sure_open_s,
            clamp_s=outlook.sure_clamp_s,
            typical_clamp_s=outlook.typical_clamp_s,
            open_window_s=outlook.sure_window_s,
            dose_v=outlook.dose_v,
            peak_temperature_c=outlook.hottest_peak_c,
        )
        return Design(self.duty, self.spring, self.element, self.bank, performance, envelope)


def _element_keys(element: ElementDesign, duty: Duty) -> dict[str, object]:
    shared = ("form", "diameter_mm", "width_mm", "thickness_mm", "length_mm", "series", "parallel")
    keys: dict[str, object] = {"alloy": duty.alloy}
    keys |= {key: value for key in shared if (value := getattr(element, key)) is not None}
    keys["seated_strain_pct"] = element.strain_pct
    if duty.foil and duty.published:
        keys["cooled_sides"] = 1
    return keys


def _spring_keys(spring: SpringDesign) -> dict[str, float]:
    if isinstance(spring, BellowsDesign):
        return {"pressure_mpa": spring.pressure_mpa, "mean_diameter_mm": spring.mean_diameter_mm}
    if isinstance(spring, HelicalDesign):
        sizes = {
            "wire_mm": spring.wire_mm,
            "mean_diameter_mm": spring.mean_diameter_mm,
            "coils": spring.coils,
        }
    else:
        assert isinstance(spring, DiscDesign)
        sizes = {"outer_mm": spring.outer_diameter_mm, "inner_mm": spring.inner_diameter_mm}
        sizes |= {key: getattr(spring, key) for key in ("thickness_mm", "cone_mm", "flat_mm", "discs")}
    return {"force_n": spring.seated_force_n} | sizes


def describe(element: Element, open_force_n: float) -> ElementDesign:
    def mm(metres: float) -> float:
        return round(metres / MM, 9)

    strand, stress = element.strand, open_force_n / element.section
    life = round(cycles_at(stress, element.seated_strain), 3)
    return ElementDesign(
        form="wire" if isinstance(strand, Wire) else "foil",
        diameter_mm=mm(strand.diameter) if isinstance(strand, Wire) else None,
        width_mm=None if isinstance(strand, Wire) else mm(strand.width),
        thickness_mm=None if isinstance(strand, Wire) else mm(strand.thickness),
        length_mm=mm(element.length),
        strands=element.strands,
        series=element.series,
        parallel=element.parallel,
        section_mm2=element.section / MM**2,
        surface_mm2=element.surface / MM**2,
        mass_g=element.mass * 1000,
        resistance_ohm=element.resistance(1.0),
        least_resistance_ohm=element.least_resistance,
        hot_stress_mpa=stress / MPA,
        strain_pct=round(element.seated_strain * 100, 9),
        cold_drag_n=element.alloy.cold_stress * element.section,
        life_cycles=life - life % 10 ** max(math.floor(math.log10(life)) - 1, 0),  # down to two figures
    )


def cylinder(diameter_mm: float, length_mm: float) -> Envelope:
    return Envelope(diameter_mm, length_mm, math.pi / 4 * diameter_mm**2 * length_mm)


def bank_around(capacitance_f: float, voltage_v: float, element_ohm: float) -> BankDesign:
    """The switch, leads, charger and bleed resistor that suit a bank."""
    capacitance = min(max(next_stock(capacitance_f, E24), 1e-4), LARGEST_BANK_F)
    loop = min(max(round(0.08 * element_ohm, 3), 0.001), 0.02)
    # No pulse can exceed this: the whole voltage, an element 5 % low, and no credit for the leads.
    peak = voltage_v / (0.95 * element_ohm)
    return BankDesign(
        capacitance_f=capacitance,
        voltage_v=voltage_v,
        energy_j=capacitance * voltage_v**2 / 2,
        peak_current_a=peak,
        switch_rating_a=min(max(next_stock(1.2 * peak, RATINGS), 1.0), LARGEST_SWITCH_A),
        most_loop_resistance_ohm=loop,
        most_esr_ohm=min(loop / 2, to_figures(ESR_TIME_S / capacitance, 2)),
        charge_current_a=min(max(next_stock(capacitance * voltage_v / RECHARGE_S, RATINGS), 0.1), 200.0),
        bleed_ohm=min(max(next_stock(BLEED_S / capacitance, E24), 0.1), 1000.0),
    )


def configuration(builds: Sequence[Build]) -> Config:
    """All in one cell, so that the controller's arrays work on them together. Their wiring overlaps."""
    clamps = [build.table(f"clamp{number}") for number, build in enumerate(builds)]
    return Config.model_validate({"version": 1, "modules": {"io": {}}, "clamps": clamps})


def fit_banks(builds: Sequence[Build]) -> list[tuple[Build, float]]:
    """Each build with the bank that its dose needs, and the share of its allowed voltage that the dose takes.

    A share near 1 means that opening the coldest clamp for the whole window would overheat the hottest.
    """
    if not builds:
        return []
    params = Parameters(configuration(builds))
    dosing = Dosing(params, Corners(params))
    dose = dosing.dose_at_rest()
    wanted = (dose.wanted + params.voltage.error) / (1 - READY_BAND)
    shares = wanted / dosing.highest_target(dose.allowed, params.voltage.noise)
    fitted = []
    for build, target, share in zip(builds, wanted.tolist(), shares.tolist(), strict=True):
        volts = build.bank.voltage_v
        capacitance = build.bank.capacitance_f * (target / (DOSE_SHARE * volts)) ** 2
        bank = bank_around(capacitance, volts, build.element.least_resistance_ohm)
        fitted.append((replace(build, bank=bank), share))
    return fitted


def outlooks(builds: Sequence[Build]) -> list[Forecast]:
    return forecast(configuration(builds)) if builds else []
