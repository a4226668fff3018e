"""What an engineer asks of a clamp."""

import math
from dataclasses import dataclass

from smaclamp.design.refusals import DesignError, choose, require
from smaclamp.physics.alloy import ALLOYS

SPRING_TYPES = ("helical", "disc", "bellows")
DISC_RATIOS = (1.5, 3.5)
SPRING_INDEXES = (3.0, 16.0)
PUBLISHED_VOLTAGE_V, WORKING_VOLTAGE_V = 36.0, 48.0
SHORTEST_WINDOW_S = 0.2


class _LeftOut(float):
    """A default that reads as its number, but can be told from the same number given on purpose."""


USUAL_WINDOW_S: float = _LeftOut(2.0)


@dataclass(frozen=True)
class Duty:
    """What the clamp must do, and what it has to work with."""

    force_n: float
    """On the part. A design for a working life guarantees it across the default tolerances."""
    stroke_mm: float
    """The gap when open, guaranteed likewise."""
    alloy: str = "flexinol"
    """flexinol gives a design for a working life; handbook gives the published method."""
    voltage_v: float | None = None
    """The bank's: 36 V for the published method, and 48 V otherwise, if left out."""
    air: bool = False
    """Cool the element with a stream of air."""
    stop: bool = True
    """Fit a stroke stop."""
    foil: bool = False
    """Make the element of foil, not wire."""
    window_s: float = USUAL_WINDOW_S
    """How long one pulse must keep it open: if left out, 2 s or the longest that can be had.
    The published method takes no account of this."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "alloy", choose("alloy", self.alloy, ALLOYS))
        require("force", self.force_n, 20, 200_000, "N")
        require("stroke", self.stroke_mm, 0.1, 20, "mm")
        require("voltage", self.voltage_v, 12, 300, "V")
        require("open window", self.window_s, SHORTEST_WINDOW_S, 30, "s")

    @property
    def published(self) -> bool:
        return self.alloy == "handbook"

    @property
    def insists_on_window(self) -> bool:
        return not isinstance(self.window_s, _LeftOut)

    @property
    def voltage(self) -> float:
        return self.voltage_v or (PUBLISHED_VOLTAGE_V if self.published else WORKING_VOLTAGE_V)


@dataclass(frozen=True)
class Disc:
    """One disc spring, as a catalogue lists it."""

    outer_mm: float
    inner_mm: float
    thickness_mm: float
    cone_mm: float
    flat_mm: float = 0.0

    def __post_init__(self) -> None:
        require("disc's outer diameter", self.outer_mm, 4, 1000, "mm")
        require("disc's inner diameter", self.inner_mm, max(2, self.outer_mm / 4), self.outer_mm / 1.3, "mm")
        require("disc's thickness", self.thickness_mm, 0.1, min(50, self.outer_mm / 8), "mm")
        # Discs with a higher cone snap through one at a time when stacked in series.
        require("disc's cone height", self.cone_mm, 0.05, 1.3 * self.thickness_mm, "mm")
        require("disc's bearing flat", self.flat_mm, 0, min(3, (self.outer_mm - self.inner_mm) / 8), "mm")


@dataclass(frozen=True)
class Choices:
    """What the engineer has settled already. Whatever is left out is chosen to suit."""

    index: float | None = None
    """Helical: mean over wire diameter (4). Disc: outer over inner diameter (2)."""
    disc: Disc | None = None
    pressure_mpa: float | None = None
    """Bellows: 25 MPa, or less where that would make it too narrow."""
    branches: int | None = None
    """Strands of wire. A design for a working life adds a few if its electrical paths need them."""
    wire_mm: float | None = None
    """A stock wire diameter, for a working life."""
    parallel: bool = False
    """The published method's branches are in series, unless this is set."""
    foil_diameter_mm: float | None = None
    """The published method's foil is one sleeve, by default just around the spring."""

    def check(self, spring: str, duty: Duty) -> None:
        sleeve, branched = duty.published and duty.foil, duty.published and not duty.foil
        misplaced = {
            "An index applies only to helical and disc springs": (self.index, spring == "bellows"),
            "A disc's sizes apply only to disc springs": (self.disc, spring != "disc"),
            "An index does not apply to a disc whose sizes are given": (self.index, self.disc is not None),
            "A pressure applies only to a bellows": (self.pressure_mpa, spring != "bellows"),
            "A number of branches applies only to wire": (self.branches, duty.foil),
            "A wire diameter applies only to wire": (self.wire_mm, duty.foil),
            "A wire diameter follows from the branches": (self.wire_mm, duty.published or self.branches),
            "A foil diameter applies only to handbook foil": (self.foil_diameter_mm, not sleeve),
            "Parallel branches are a choice only for handbook wire": (self.parallel or None, not branched),
        }
        for rule, (value, broken) in misplaced.items():
            if value is not None and broken:
                raise DesignError(f"{rule}. Leave it out.")
        if spring == "bellows" and not duty.stop:
            raise DesignError("A bellows always needs a stroke stop. Fit one, or use a metal spring.")
        require("index", self.index, *(DISC_RATIOS if spring == "disc" else SPRING_INDEXES))
        require("pressure", self.pressure_mpa, 0.1, 30, "MPa")
        require("number of branches", self.branches, 5, 5000)
        require("foil diameter", self.foil_diameter_mm, 2, 300, "mm")


@dataclass(frozen=True)
class Limits:
    """Bounds for the optimiser. Diameter and length are those of the whole actuator."""

    max_diameter_mm: float = math.inf
    max_length_mm: float = math.inf
    max_clamp_s: float = math.inf
    max_current_a: float = math.inf
    min_life_cycles: float = 0.0

    def __post_init__(self) -> None:
        require("largest diameter", self.max_diameter_mm, 1, math.inf, "mm")
        require("largest length", self.max_length_mm, 1, math.inf, "mm")
        require("longest clamping time", self.max_clamp_s, 0.1, math.inf, "s")
        require("highest current", self.max_current_a, 0.1, math.inf, "A")
        require("least life", self.min_life_cycles, 0, math.inf, "cycles")
