"""The dynamic model against published and measured figures. With -s it prints the rows of docs/model.md."""

import math

import numpy as np
import pytest

from smaclamp.config.hardware import TolerancesConfig
from smaclamp.physics.actuator import Actuator, Variation
from smaclamp.physics.alloy import FLEXINOL, HANDBOOK, MPA
from smaclamp.physics.circuit import Bank, discharge
from smaclamp.physics.cooling import Cooling
from smaclamp.physics.element import WRAP_ALLOWANCE, Element, Foil, Wire
from smaclamp.physics.mechanisms import Mechanism
from smaclamp.physics.model import Model
from smaclamp.physics.spring import Spring

ROOM = 20.0


def one(value):
    return np.full((1, 1), float(value))


def report(*cells):
    print("\n|", " | ".join(cells), "|", end="")


def pulse(model, volts, step):
    """Dumps the bank into a cold element. Yields time, voltage, heat and martensite after each step."""
    time, voltage, heat, martensite = 0.0, one(volts), one(ROOM), one(1)
    while True:
        resistance = model.resistance(martensite)
        voltage, joules = discharge(voltage, model.capacitance, resistance, model.loop_resistance, step)
        heat, martensite = model.advance(heat, martensite, step, ROOM, False, joules / step)
        time += step
        yield time, voltage.item(), heat, martensite


def time_until(done, model, heat, martensite, step, current=0.0):
    for count in range(20_000):
        if done(heat, martensite):
            return count * step, heat, martensite
        power = current**2 * model.resistance(martensite)
        heat, martensite = model.advance(heat, martensite, step, ROOM, False, power)
    return math.inf, heat, martensite


# Arslan and Korotkikh: force N, stroke mm, wire branches or foil diameter mm, bank F, release s, clamping s.
# The last two banks are printed at half of what their mass needs; these are the corrected values.
ROWS = [
    (5000, 2, "wire", 10, 0.147, 0.18, 41.87),
    (5000, 4, "wire", 16, 0.297, 1.88, 33.56),
    (10000, 2, "wire", 10, 0.296, 0.18, 59.68),
    (10000, 4, "wire", 16, 0.594, 1.88, 47.38),
    (5000, 2, "foil", 20, 0.143, 0.002, 22.40),
    (5000, 4, "foil", 20, 0.295, 0.007, 22.40),
    (10000, 2, "foil", 27, 0.296, 0.002, 33.28),
    (10000, 4, "foil", 27, 0.591, 0.007, 33.28),
]


@pytest.mark.parametrize(("force", "stroke", "form", "size", "farads", "release_s", "clamp_s"), ROWS)
def test_the_handbook_alloy_matches_the_published_rows(force, stroke, form, size, farads, release_s, clamp_s):
    most = force / (1 - 1.2 * 200 / 800)
    section, lift = most / (800 * MPA), stroke * 1e-3
    if form == "wire":
        strand, series = Wire(math.sqrt(4 * section / (math.pi * size))), size
    else:
        strand, series = Foil(math.pi * size * 1e-3, section / (math.pi * size * 1e-3), cooled_sides=1), 1
    element = Element(HANDBOOK, strand, lift / 0.05, series, 1, seated_strain=0.05, max_temperature=220)
    leads = 0.05 * element.resistance(1.0)
    bank = Bank(farads, 36, 10, esr=0, lead_resistance=leads, bleed_resistance=5, switch_peak_current=1e5)
    spring = Spring((0.95 * most, 0.05 * most / lift, 0, 0))
    model = Model(
        [Actuator(element, spring, Mechanism(), Cooling(still_coefficient=10), bank)], [[Variation()]]
    )

    # The method calls a release done after three time constants.
    steps = pulse(model, 36, release_s / 1000)
    released, _, heat, martensite = next(state for state in steps if state[1] <= 36 * math.exp(-3))
    if form == "wire":
        assert released == pytest.approx(release_s, abs=max(0.005, 0.01 * release_s))
    else:
        assert round(released, 3) == release_s
    assert model.gap(martensite).item() == pytest.approx(lift, rel=0.02)

    # Its bank heats the element by 80 K, if neither the leads nor the air take any.
    _, joules = discharge(one(36), model.capacitance, model.resistance(one(1)), one(0), 1e3)
    rise = (joules / model.capacity).item()
    assert rise == pytest.approx(80, rel=0.04 if farads == 0.143 else 0.011)
    assert 0.9 * rise < heat.item() - ROOM < rise / 1.05

    def cool(heat, martensite):
        return model.temperature(heat, martensite).item() <= 70

    cooled, *_ = time_until(cool, model, one(105), one(0), clamp_s / 1000)
    assert cooled == pytest.approx(clamp_s, rel=0.05)
    # A rigid alloy hands over all the force at once, as it passes 70 °C.
    assert model.force(model.least_martensite_at(71.0)).item() == 0
    assert model.force(model.least_martensite_at(69.0)).item() == pytest.approx(force, rel=0.01)
    report(
        f"{force} | {stroke} | {form} {size} | {rise:.1f} | {release_s} | {released:.3g}",
        f"{clamp_s:.2f} | {cooled:.2f} ({cooled / clamp_s - 1:+.1%})",
    )


def hanging_weight(diameter_mm, stress_mpa, length=1.0, variations=None):
    """A flexinol wire in free air, carrying a weight. The model has a row for each variation."""
    wire = Wire(diameter_mm * 1e-3)
    element = Element(FLEXINOL, wire, length, 1, 1, seated_strain=0.08, max_temperature=220)
    weight = Spring((stress_mpa * MPA * element.section, 0, 0, 0))
    actuator = Actuator(element, weight, Mechanism(), Cooling(crowding=1), None)
    variants = variations(TolerancesConfig().tolerances(actuator)) if variations else [Variation()]
    return Model([actuator], [[variant] for variant in variants])


# Baraghini and Iadarola, Bologna: 1 m of 0.5 mm wire of 4.3 Ω at about 35 MPa, in still room air, on 24 V at a
# duty of 0.2 for 20 s. The current was not measured.
STEP_WATTS, STEP_S, POWER_DOUBT = 0.2 * 24**2 / 4.3, 20.0, 0.1
HALF_STROKE_AFTER_S, HALF_STROKE_BACK_S = 2.56, 14.7


def bologna_step(variations, watts):
    """For each variation, the times to half stroke from switch-on and from switch-off."""
    # None of that metre is wrapped around a flange.
    model, step = hanging_weight(0.5, 35, 1 / WRAP_ALLOWANCE, variations), 0.01
    ambient = np.full_like(model.capacity, ROOM)
    martensite = model.most_martensite_at(ambient)
    heat, gaps = model.heat(ambient, martensite), []
    times = np.arange(0, 3 * STEP_S, step)
    for time in times:
        gaps.append(model.gap(martensite)[:, 0])
        heat, martensite = model.advance(heat, martensite, step, ROOM, False, watts * (time < STEP_S))
    gaps = np.array(gaps)
    beyond = gaps > (gaps[0] + gaps.max(axis=0)) / 2
    return times[beyond.argmax(axis=0)], times[::-1][beyond[::-1].argmax(axis=0)] - STEP_S


def test_the_typical_model_is_within_15_percent_of_the_measured_step():
    (up,), (down,) = bologna_step(lambda tolerances: [tolerances.typical], STEP_WATTS)
    assert (up, down) == pytest.approx((HALF_STROKE_AFTER_S, HALF_STROKE_BACK_S), rel=0.15)
    report(f"typical | {up:.2f} | {down:.1f}")


@pytest.mark.parametrize("power", [1 - POWER_DOUBT, 1, 1 + POWER_DOUBT])
def test_the_measured_step_lies_between_the_hot_and_the_cold_bound(power):
    """On the default tolerances alone: the controller's bounds add a range of ambients, and uneven grains."""

    def corners(tolerances):
        loss, shift, capacity = tolerances.heat_loss, tolerances.transformation, tolerances.heat_capacity
        return [
            Variation(heat_capacity=factor, heat_loss=lost, heating_shift=kelvin, cooling_shift=kelvin)
            for lost, kelvin in ((loss.low, shift.low), (loss.high, shift.high))
            for factor in (capacity.low, capacity.high)
        ]

    up, down = bologna_step(corners, power * STEP_WATTS)
    hot, cold = slice(0, 2), slice(2, 4)
    assert up[hot].min() < HALF_STROKE_AFTER_S < up[cold].max()
    assert down[cold].min() < HALF_STROKE_BACK_S < down[hot].max()
    report(
        f"bounds at {power:.0%} of the power | {up[hot].min():.2f} to {up[cold].max():.2f}",
        f"{down[cold].min():.1f} to {down[hot].max():.1f}",
    )


# Read off loops from 30 to 140 °C that Pedro Leal and colleagues measured at Texas A&M.
@pytest.mark.parametrize(
    ("stress_mpa", "heating_c", "cooling_c", "stroke_pct"),
    [(50, 83.9, 62.7, 4.13), (150, 95.8, 76.8, 4.43), (200, 102.5, 82.8, 4.56)],
)
def test_flexinol_matches_the_measured_loops(stress_mpa, heating_c, cooling_c, stroke_pct):
    model = hanging_weight(0.5, stress_mpa)

    def sweep(heats, martensite, until):
        temperatures, strains = [], []
        for heat in heats:
            martensite = model.settle(one(heat), martensite)
            temperatures.append(model.temperature(one(heat), martensite).item())
            strains.append(100 * model.gap(martensite).item())
            if until(temperatures[-1]):
                break
        return temperatures, strains, heat, martensite

    up, shortening, heat, martensite = sweep(np.arange(30, 200, 0.2), one(1), lambda t: t >= 140)
    down, lengthening, _, _ = sweep(np.arange(heat, 0, -0.2), martensite, lambda t: t <= 30)
    stroke, half = shortening[-1] - shortening[0], (shortening[-1] + shortening[0]) / 2
    heating, cooling = np.interp(half, shortening, up), np.interp(half, lengthening[::-1], down[::-1])
    assert heating == pytest.approx(heating_c, abs=3)
    assert cooling == pytest.approx(cooling_c, abs=3)
    assert stroke == pytest.approx(stroke_pct, abs=0.3)
    report(
        f"{stress_mpa} | {heating_c} | {heating:.1f} | {cooling_c} | {cooling:.1f}",
        f"{stroke_pct} | {stroke:.2f}",
    )


# Dynalloy's data sheet, at 172 MPa in still air. Its current contracts the wire in "about 1 s", and it
# cools in 0.9 to 1.1 s (0.10 mm) and 3.2 s (0.20 mm). The last two columns hold the model's own times
# for wire of the sheet's Ω/m, as docs/model.md reports them. The thinnest settles just short of 90 %.
@pytest.mark.parametrize(
    ("diameter_mm", "ohm_m", "current_a", "contract_s", "cool_s"),
    [(0.10, 126, 0.20, math.inf, 0.82), (0.20, 29, 0.66, 1.61, 2.63), (0.51, 4.3, 4.0, 1.46, 11.0)],
)
def test_flexinol_is_as_far_from_the_data_sheet_as_reported(
    diameter_mm, ohm_m, current_a, contract_s, cool_s
):
    drawn_ohm_m = FLEXINOL.cold_resistivity / Wire(diameter_mm * 1e-3).section
    least, most = FLEXINOL.resistance_tolerance
    assert least < ohm_m / drawn_ohm_m < most
    model = hanging_weight(diameter_mm, 172, variations=lambda _: [Variation(resistance=ohm_m / drawn_ohm_m)])
    cold, hot = model.gap(1.0).item(), model.gap(0.0).item()

    def done(martensite):
        return (model.gap(martensite).item() - cold) / (hot - cold)

    up, heat, martensite = time_until(lambda _, m: done(m) >= 0.9, model, one(ROOM), one(1), 0.002, current_a)
    down, *_ = time_until(lambda _, m: done(m) <= 0.1, model, heat, martensite, diameter_mm / 25)
    report(f"{diameter_mm} | {ohm_m} | {drawn_ohm_m:.3g} | {up:.2f} | {down:.2f}")
    assert (up, down) == pytest.approx((contract_s, cool_s), rel=0.03)


@pytest.mark.parametrize("step", [0.001, 0.005, 0.02, 0.05, 0.2])
@pytest.mark.parametrize(
    ("strand", "series", "parallel", "farads", "volts"),
    [(Wire(0.38e-3), 6, 26, 1.2, 40), (Foil(60e-3, 0.16e-3), 1, 1, 0.3, 60)],
    ids=["wire", "foil"],
)
def test_energy_is_conserved_at_any_step(strand, series, parallel, farads, volts, step):
    element = Element(FLEXINOL, strand, 0.06, series, parallel, seated_strain=0.03, max_temperature=220)
    bank = Bank(farads, 60, 10, esr=0, lead_resistance=5e-4, bleed_resistance=5, switch_peak_current=1e5)
    spring = Spring((200 * MPA * element.section, 1e5, 0, 0))
    model = Model([Actuator(element, spring, Mechanism(), Cooling(), bank)], [[Variation()]])

    # The books are kept here, from temperature and phase alone, and not from the model's own `heat`.
    in_leads = to_air = 0.0
    was_voltage, was_martensite, was_flow, least_martensite = volts, one(1), 0.0, 1.0
    for time, voltage, heat, martensite in pulse(model, volts, step):
        share = 5e-4 / (5e-4 + element.resistance(was_martensite.item()))
        in_leads += share * farads * (was_voltage**2 - voltage**2) / 2
        temperature = model.temperature(heat, martensite)
        flow = (model.cooling_rate(temperature, ROOM, False) * model.capacity * (temperature - ROOM)).item()
        to_air += (flow + was_flow) / 2 * step
        was_voltage, was_martensite, was_flow = voltage, martensite, flow
        least_martensite = min(least_martensite, martensite.item())
        if time > 3 - step / 2:
            break
    stored = element.mass * (500 * (temperature.item() - ROOM) + 24_200 * (1 - martensite.item()))
    given = farads * (volts**2 - voltage**2) / 2
    assert least_martensite < 0.1
    assert stored + to_air + in_leads == pytest.approx(given, rel=0.005)
    report(f"{type(strand).__name__} | {step * 1000:g} ms | {(stored + to_air + in_leads) / given - 1:+.3%}")
