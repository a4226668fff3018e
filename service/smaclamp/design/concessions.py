"""What gives way when a duty cannot be met as it stands: first the window, then the voltage."""

import math
from collections.abc import Callable
from dataclasses import replace

from smaclamp.design.request import SHORTEST_WINDOW_S, Duty
from smaclamp.design.results import Design

Attempt = Callable[[Duty], Design | None]

STEPS_PER_S = 10
HIGHER_VOLTAGES_V = (24.0, 36.0, 48.0, 60.0, 80.0, 100.0, 150.0, 200.0, 300.0)


def with_shorter_window(duty: Duty, attempt: Attempt) -> Design | None:
    """The design with the longest window under the duty's, to a tenth of a second."""
    best = None
    low, high = round(SHORTEST_WINDOW_S * STEPS_PER_S), math.ceil(duty.window_s * STEPS_PER_S - 1e-9) - 1
    while low <= high:
        middle = (low + high) // 2
        if design := attempt(replace(duty, window_s=middle / STEPS_PER_S)):
            best, low = design, middle + 1
        else:
            high = middle - 1
    return best


def with_any_allowed_window(duty: Duty, attempt: Attempt) -> Design | None:
    return attempt(duty) or (None if duty.insists_on_window else with_shorter_window(duty, attempt))


def with_higher_voltage(duty: Duty, attempt: Attempt) -> Design | None:
    """At the lowest voltage that works. A smaller bank empties sooner, so its pulse loses less heat."""
    least = duty if duty.insists_on_window else replace(duty, window_s=SHORTEST_WINDOW_S)
    for volts in HIGHER_VOLTAGES_V:
        if volts > duty.voltage and (design := attempt(replace(least, voltage_v=volts))):
            return with_any_allowed_window(replace(duty, voltage_v=volts), attempt) or design
    return None


def noted(design: Design, asked: Duty) -> Design:
    """Says where it departs from a default."""
    duty, notes = design.duty, []
    if duty.window_s < asked.window_s:
        notes.append(
            f"The open window is {duty.window_s:g} s, not the usual {asked.window_s:g} s. It is the longest "
            f"for which a clamp at {duty.voltage:g} V meets the rest of the request without overheating."
        )
    if duty.voltage > asked.voltage:
        notes.append(
            f"The bank has {duty.voltage:g} V, not the usual {asked.voltage:g} V, "
            "at which it would be too large or its pulse too slow."
        )
    return replace(design, notes=(*notes, *design.notes))
