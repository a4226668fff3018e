"""A finished design. Every field's name ends in its unit, and tables and JSON are made from the names."""

from dataclasses import dataclass

from smaclamp.design.request import Duty


@dataclass(frozen=True)
class SpringDesign:
    type: str
    open_force_n: float
    """At the end of its travel. The published method calls it P_max."""
    seated_force_n: float
    """With the jaw on the part, before the cold element's drag."""
    travel_mm: float
    outer_diameter_mm: float
    fitted_length_mm: float
    volume_mm3: float


@dataclass(frozen=True)
class HelicalDesign(SpringDesign):
    free_length_mm: float
    index: float
    mean_diameter_mm: float
    wire_mm: float
    coils: float
    coil_stiffness_n_per_mm: float
    shear_stress_mpa: float


@dataclass(frozen=True)
class DiscDesign(SpringDesign):
    free_length_mm: float
    inner_diameter_mm: float
    thickness_mm: float
    cone_mm: float
    flat_mm: float
    discs: int
    inner_compression_mpa: float
    inner_tension_mpa: float
    outer_tension_mpa: float


@dataclass(frozen=True)
class BellowsDesign(SpringDesign):
    pressure_mpa: float
    mean_diameter_mm: float
    corrugation_height_mm: float
    corrugation_radius_mm: float
    wall_mm: float


@dataclass(frozen=True)
class ElementDesign:
    form: str
    diameter_mm: float | None
    width_mm: float | None
    thickness_mm: float | None
    length_mm: float
    strands: int
    series: int
    parallel: int
    section_mm2: float
    surface_mm2: float
    mass_g: float
    resistance_ohm: float
    """Cold."""
    least_resistance_ohm: float
    """Cold or hot, whichever is lower. It sets the peak current."""
    hot_stress_mpa: float
    strain_pct: float
    cold_drag_n: float
    life_cycles: float
    """Good to an order of magnitude."""


@dataclass(frozen=True)
class BankDesign:
    capacitance_f: float
    voltage_v: float
    energy_j: float
    """Stored at that voltage."""
    peak_current_a: float
    switch_rating_a: float | None = None
    """The published method gives none of the figures from here on."""
    most_loop_resistance_ohm: float | None = None
    """ESR, leads and switch together."""
    charge_current_a: float | None = None
    bleed_ohm: float | None = None
    most_esr_ohm: float | None = None
    """The bank's own part of the loop. It varies more than the rest, so it costs the most."""


@dataclass(frozen=True)
class Performance:
    """For a working life: what the controller is sure of with no sensor, across the default tolerances."""

    force_n: float
    clearance_mm: float
    release_s: float
    clamp_s: float
    """From the end of the pulse until the force is back."""
    typical_clamp_s: float | None = None
    """For the clamp as drawn, at 22 °C. The published method gives none of the figures from here on."""
    open_window_s: float | None = None
    dose_v: float | None = None
    peak_temperature_c: float | None = None


@dataclass(frozen=True)
class Envelope:
    """The cylinder that holds spring and element, without flanges or bank."""

    diameter_mm: float
    length_mm: float
    volume_mm3: float


@dataclass(frozen=True)
class Design:
    duty: Duty
    spring: SpringDesign
    element: ElementDesign
    bank: BankDesign
    performance: Performance
    envelope: Envelope
    notes: tuple[str, ...] = ()
