"""The parts of one clamp: element, spring, bank, cooling, and the tolerances on them."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from smaclamp.config.base import MM, AnyCase, Section
from smaclamp.physics.actuator import Actuator, Range, Tolerances
from smaclamp.physics.alloy import MPA, Alloy
from smaclamp.physics.circuit import Bank
from smaclamp.physics.cooling import Cooling
from smaclamp.physics.element import Element, Foil, Wire
from smaclamp.physics.spring import Bellows, DiscStack, Helical, Spring


def _check_keys(section: Section, choice: str, needs: dict[str, tuple[str, ...]]) -> None:
    """Each choice needs its own keys, and takes none of the others'."""
    missing = [key for key in needs[choice] if getattr(section, key) is None]
    if missing:
        raise ValueError(f'"{choice}" is not fully described. Add {", ".join(missing)}.')
    others = {key for keys in needs.values() for key in keys} - set(needs[choice])
    stray = sorted(key for key in others if getattr(section, key) is not None)
    if stray:
        raise ValueError(f'some keys do not apply to "{choice}". Remove {", ".join(stray)}.')


def _metres(millimetres: float | None) -> float:
    return (millimetres or 0.0) * MM


class ElementConfig(Section):
    alloy: Annotated[str, AnyCase] = "flexinol"
    """flexinol, handbook, or a name under [alloys]."""
    form: Annotated[Literal["wire", "foil"], AnyCase] = "wire"
    diameter_mm: float | None = Field(None, ge=0.02, le=5)
    """Wire only."""
    width_mm: float | None = Field(None, ge=0.5, le=1000)
    """Foil only."""
    thickness_mm: float | None = Field(None, ge=0.005, le=2)
    """Foil only."""
    cooled_sides: int = Field(2, ge=1, le=2)
    """1 for foil that is wrapped around the spring."""
    length_mm: float = Field(ge=5, le=5000)
    """The length of one strand between the flanges."""
    series: int = Field(1, ge=1, le=5000)
    """Strands in each electrical path."""
    parallel: int = Field(1, ge=1, le=5000)
    """Electrical paths."""
    seated_strain_pct: float | None = Field(None, ge=0.5, le=8)
    """Strain with the jaw on the part. The alloy gives the default."""
    max_temperature_c: float | None = Field(None, ge=80, le=400)
    """The limit that no order of commands may pass. The alloy gives the default."""

    @model_validator(mode="after")
    def _fits_form(self) -> Self:
        _check_keys(self, self.form, {"wire": ("diameter_mm",), "foil": ("width_mm", "thickness_mm")})
        return self

    def element(self, alloy: Alloy) -> Element:
        foil = Foil(_metres(self.width_mm), _metres(self.thickness_mm), self.cooled_sides)
        return Element(
            alloy=alloy,
            strand=Wire(_metres(self.diameter_mm)) if self.form == "wire" else foil,
            length=self.length_mm * MM,
            series=self.series,
            parallel=self.parallel,
            seated_strain=self.seated_strain_pct / 100 if self.seated_strain_pct else alloy.seated_strain,
            max_temperature=self.max_temperature_c or alloy.max_temperature,
        )


class SpringConfig(Section):
    type: Annotated[Literal["helical", "disc", "bellows"], AnyCase]
    force_n: float | None = Field(None, ge=1, le=1e6)
    """Helical and disc: the spring's own force with the jaw on the part."""
    stop_mm: float | None = Field(None, ge=0.01, le=200)
    """The spring's travel from the part to the stroke stop. A bellows must have one."""
    overtravel_mm: float = Field(0.5, ge=0.1, le=20)
    """How far the spring closes beyond the part when there is none."""
    wire_mm: float | None = Field(None, ge=0.2, le=100)
    """Helical: diameter of the spring's wire."""
    mean_diameter_mm: float | None = Field(None, ge=2, le=1000)
    """Helical and bellows."""
    coils: float | None = Field(None, ge=1, le=500)
    """Helical: working coils."""
    outer_mm: float | None = Field(None, ge=4, le=1000)
    """Disc: outer diameter."""
    inner_mm: float | None = Field(None, ge=2, le=900)
    """Disc: inner diameter."""
    thickness_mm: float | None = Field(None, ge=0.1, le=50)
    """Disc."""
    cone_mm: float | None = Field(None, ge=0.05, le=50)
    """Disc: cone height, the deflection that presses one flat."""
    flat_mm: float = Field(0.0, ge=0, le=3)
    """Disc: width of the bearing flat."""
    discs: int | None = Field(None, ge=1, le=2000)
    """Disc: how many are stacked in series."""
    pressure_mpa: float | None = Field(None, ge=0.01, le=100)
    """Bellows: gas pressure at the stop."""

    @model_validator(mode="after")
    def _fits_type(self) -> Self:
        needs: dict[str, tuple[str, ...]] = {
            "helical": ("force_n", "wire_mm", "mean_diameter_mm", "coils"),
            "disc": ("force_n", "outer_mm", "inner_mm", "thickness_mm", "cone_mm", "discs"),
            "bellows": ("pressure_mpa", "mean_diameter_mm"),
        }
        _check_keys(self, self.type, needs)
        if self.type == "bellows" and self.stop_mm is None:
            raise ValueError("a bellows needs a stroke stop. Add stop_mm.")
        if self.type == "helical" and _metres(self.mean_diameter_mm) < 2 * _metres(self.wire_mm):
            raise ValueError("the coil is too tight to wind. Make mean_diameter_mm twice wire_mm or more.")
        if self.type == "disc":
            if _metres(self.inner_mm) >= _metres(self.outer_mm):
                raise ValueError("the hole is as large as the disc. Make inner_mm less than outer_mm.")
            if 2 * self.flat_mm * MM >= _metres(self.outer_mm) - _metres(self.inner_mm):
                raise ValueError("the bearing flat is as wide as the disc's whole ring. Lower flat_mm.")
            stack = self._stack()
            if math.isnan(stack.deflection(self.force_n or 0.0)):
                flat = stack.force(stack.cone_height)
                raise ValueError(f"{flat:.0f} N presses these discs flat. Lower force_n, or thicken them.")
        return self

    def _stack(self) -> DiscStack:
        sizes = (self.outer_mm, self.inner_mm, self.thickness_mm, self.cone_mm)
        outer, inner, thickness, cone = (_metres(size) for size in sizes)
        return DiscStack(outer, inner, thickness, cone, self.discs or 1, self.flat_mm * MM)

    def spring(self) -> Spring:
        stop = _metres(self.stop_mm) or math.inf
        diameter, force = _metres(self.mean_diameter_mm), self.force_n or 0.0
        if self.type == "helical":
            curve = Helical(_metres(self.wire_mm), diameter, self.coils or 1.0).curve(force)
        elif self.type == "disc":
            curve = self._stack().curve(force)
        else:
            curve = Bellows(diameter, (self.pressure_mpa or 0.0) * MPA).curve(stop)
        return Spring(curve, stop, self.overtravel_mm * MM)


class BankConfig(Section):
    capacitance_f: float = Field(ge=1e-4, le=200)
    max_voltage_v: float = Field(48.0, ge=5, le=400)
    """The most that the charger can give. The bank must be rated for it."""
    charge_current_a: float = Field(10.0, ge=0.05, le=200)
    esr_ohm: float = Field(0.005, ge=0, le=10)
    lead_ohm: float = Field(0.005, ge=0, le=10)
    """Leads and fire switch together."""
    bleed_ohm: float = Field(5.0, ge=0.1, le=10000)
    switch_peak_a: float = Field(1000.0, ge=1, le=100000)
    """The pulse current that the fire switch is rated for."""

    def bank(self) -> Bank:
        return Bank(
            capacitance=self.capacitance_f,
            max_voltage=self.max_voltage_v,
            charge_current=self.charge_current_a,
            esr=self.esr_ohm,
            lead_resistance=self.lead_ohm,
            bleed_resistance=self.bleed_ohm,
            switch_peak_current=self.switch_peak_a,
        )


class HeaterConfig(Section):
    current_a: float = Field(ge=0.01, le=2000)
    """What the current-limited supply gives when switched on, or at its highest set-point."""


class CoolingConfig(Section):
    air_speed_m_s: float = Field(5.0, ge=0.1, le=100)
    """Speed of the cooling air at the element. It counts only where io.air is wired."""
    crowding: float = Field(0.7, ge=0.1, le=1)
    """What a strand in the bundle sheds, over what it would shed alone."""
    still_w_m2k: float | None = Field(None, ge=1, le=2000)
    """A fixed coefficient for still air, in place of the correlation."""
    air_w_m2k: float | None = Field(None, ge=1, le=20000)
    """A fixed coefficient for the air stream."""

    def cooling(self) -> Cooling:
        return Cooling(self.air_speed_m_s, self.crowding, self.still_w_m2k, self.air_w_m2k)


def _factors(percent: float | None, default: tuple[float, float]) -> Range:
    return Range(*default) if percent is None else Range.around(1, percent / 100)


class TolerancesConfig(Section):
    """How far the real clamp may be from this file, either way. The promises hold inside these."""

    capacitance_pct: float = Field(5.0, ge=0, le=50)
    resistance_pct: float | None = Field(None, ge=0, le=50)
    """The alloy gives the default: 5 below and 10 above for flexinol, and 5 for handbook or for an alloy
    that states both resistivities."""
    heat_capacity_pct: float | None = Field(None, ge=0, le=50)
    """The alloy gives the default: 10 for flexinol, and 5 for handbook or for an alloy that states its
    specific heat."""
    heat_loss_pct: float = Field(15.0, ge=0, le=70)
    spring_pct: float = Field(3.0, ge=0, le=30)
    current_pct: float = Field(3.0, ge=0, le=30)
    """Of the charger and the heating supply."""
    transformation_k: float = Field(3.0, ge=0, le=30)
    part_size_mm: float = Field(0.02, ge=0, le=5)
    ambient_min_c: float = Field(5.0, ge=-40, le=100)
    ambient_max_c: float = Field(45.0, ge=-40, le=100)

    @model_validator(mode="after")
    def _ambient_is_in_order(self) -> Self:
        if self.ambient_min_c > self.ambient_max_c:
            raise ValueError("ambient_min_c is above ambient_max_c. Swap them.")
        return self

    def tolerances(self, actuator: Actuator) -> Tolerances:
        alloy, travel_ratio = actuator.element.alloy, actuator.mechanism.travel_ratio
        return Tolerances(
            capacitance=Range.around(1, self.capacitance_pct / 100),
            resistance=_factors(self.resistance_pct, alloy.resistance_tolerance),
            heat_capacity=_factors(self.heat_capacity_pct, alloy.heat_capacity_tolerance),
            heat_loss=Range.around(1, self.heat_loss_pct / 100),
            air_loss=Range.around(1, self.heat_loss_pct / 100),
            spring=Range.around(1, self.spring_pct / 100),
            current=Range.around(1, self.current_pct / 100),
            transformation=Range.around(0, self.transformation_k),
            seat=Range.around(0, self.part_size_mm * MM / travel_ratio),
            ambient=Range(self.ambient_min_c, self.ambient_max_c),
        )
