"""One clamp."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from smaclamp.config.base import MM, AnyCase, Name, Section, Slot
from smaclamp.config.electronics import ElectronicsConfig
from smaclamp.config.hardware import (
    BankConfig,
    CoolingConfig,
    ElementConfig,
    HeaterConfig,
    SpringConfig,
    TolerancesConfig,
)
from smaclamp.config.mechanisms import ColletConfig, DrawbarConfig, StrapConfig, ViseConfig
from smaclamp.config.wiring import COILS, Sensor, WiringConfig
from smaclamp.physics.actuator import Actuator
from smaclamp.physics.alloy import Alloy
from smaclamp.physics.mechanisms import Mechanism

Kind = Literal["strap", "vise", "collet", "drawbar"]


class Loads(NamedTuple):
    """The most that a clamp draws from the supply, in W."""

    charger: float
    heater: float
    holding: float
    """What must stay free for it while it is open."""


class HoldConfig(Section):
    mode: Annotated[Literal["none", "current", "pulses"], AnyCase] = "none"
    """What keeps the clamp open. With none, a release gives one window."""
    longest_s: float = Field(60.0, ge=0.1, le=3600)
    """The longest that it is held open."""
    window_s: float = Field(2.0, ge=0.1, le=60)
    """How long the clamp should stay open with no further heat."""
    warning_s: float = Field(1.0, ge=0, le=60)
    """How long before a foreseen closing ClosingSoon comes."""


class PermitConfig(Section):
    source: Annotated[Literal["input", "plc", "hardwired"], AnyCase] = "input"
    """input: io.permit. plc: the command block, or the polled PLC that lists this clamp.
    hardwired: only the contact in series with the fire switch, which the service cannot see."""
    timeout_ms: int = Field(500, ge=20, le=10000)
    """A permit is stale when its input was read, or its PLC's heartbeat changed, this long ago."""


class ClampConfig(Section):
    name: Name
    slot: Slot
    """Its place in the Modbus map."""
    kind: Annotated[Kind, AnyCase]
    min_force_n: float = Field(gt=0, le=1e7)
    """Clamped means at least this force at the part."""
    clearance_mm: float = Field(ge=0.01, le=100)
    """Open means at least this gap."""
    masters: tuple[str, ...] = ()
    """Who may command it: opcua, modbus, web, plc, cli, or one of those with ":name". Empty means all."""
    element: ElementConfig
    spring: SpringConfig
    bank: BankConfig | None = None
    """Left out for a clamp that is driven by its heater alone."""
    heater: HeaterConfig | None = None
    hold: HoldConfig = HoldConfig()
    cooling: CoolingConfig = CoolingConfig()
    permit: PermitConfig = PermitConfig()
    tolerances: TolerancesConfig = TolerancesConfig()
    electronics: ElectronicsConfig = ElectronicsConfig()
    strap: StrapConfig = StrapConfig()
    vise: ViseConfig = ViseConfig()
    collet: ColletConfig = ColletConfig()
    drawbar: DrawbarConfig = DrawbarConfig()
    io: WiringConfig

    @property
    def turns(self) -> bool:
        return self.kind in ("collet", "drawbar")

    @property
    def open_trip(self) -> float:
        """The gap, in m, above which the open switch is on."""
        switch = self.io.open_switch
        return ((switch and switch.trip_mm) or 1.05 * self.clearance_mm) * MM

    @property
    def closed_trip(self) -> float:
        """The distance from the part, in m, within which the closed switch is on."""
        switch = self.io.closed_switch
        return ((switch and switch.trip_mm) or 0.1) * MM

    def actuator(self, alloy: Alloy) -> Actuator:
        mechanism: Mechanism = getattr(self, self.kind).mechanism(self.min_force_n)
        return Actuator(
            element=self.element.element(alloy),
            spring=self.spring.spring(),
            mechanism=mechanism,
            cooling=self.cooling.cooling(),
            bank=self.bank.bank() if self.bank else None,
            heater_current=self.heater.current_a if self.heater else 0.0,
        )

    def full_scale(self, signal: str) -> float:
        """The span of the converter behind an analog input, in the signal's unit. 0 if it is not wired."""
        sensor: Sensor | None = getattr(self.io, signal)
        if not sensor:
            return 0.0
        usual = {
            "bank_voltage": 1.25 * self.bank.max_voltage_v if self.bank else 0.0,
            "temperature": 400.0,
            "ambient": 100.0,
            "position": max(5.0, 4 * self.clearance_mm),
            "force": 3 * self.min_force_n,
            "spindle_speed": 10000.0,
        }
        return sensor.full_scale or sensor.stated_span or usual[signal]

    def supply_loads(self, actuator: Actuator) -> Loads:
        tolerances = self.tolerances.tolerances(actuator)
        more = tolerances.current.high
        charger = self.bank.max_voltage_v * self.bank.charge_current_a * more if self.bank else 0.0
        resistance = actuator.element.most_resistance * tolerances.resistance.high
        uses_heater = self.hold.mode == "current" or not self.bank
        heater = (actuator.heater_current * more) ** 2 * resistance if uses_heater else 0.0
        return Loads(charger, heater, heater + charger * (self.hold.mode == "pulses"))

    @model_validator(mode="after")
    def _is_wired_for_its_drive(self) -> Self:
        io, problems = self.io, []
        bank_signals = ("charger", "fire", "bleed", "bank_voltage")
        if self.bank:
            problems += [f"a bank needs io.{key}. Add it." for key in bank_signals if not getattr(io, key)]
        elif not self.heater:
            problems.append("nothing heats the element. Add a bank or a heater.")
        elif any(getattr(io, key) for key in (*bank_signals, "charger_setpoint")):
            problems.append("io has a bank's signals, but there is no bank. Add one, or remove them.")
        if bool(self.heater) != bool(io.heater or io.heater_setpoint):
            problems.append("a heater goes with io.heater or io.heater_setpoint. Give both, or neither.")
        if self.hold.mode == "current" and not self.heater:
            problems.append("holding by current needs a heater. Add one, or change hold.mode.")
        if self.hold.mode == "pulses" and not self.bank:
            problems.append("holding by pulses needs a bank. Add one, or change hold.mode.")
        if self.permit.source == "input" and not io.permit:
            problems.append("no release could ever be permitted. Add io.permit, or change permit.source.")
        if self.permit.source == "hardwired" and self.heater and not io.permit:
            problems.append(
                "the service could not see the hard-wired permit cut the heater, and would go on saying Open. "
                "Wire the permit to io.permit too."
            )
        if io.closed_switch and self.closed_trip <= self.tolerances.part_size_mm * MM:
            problems.append(
                "the closed switch would miss the largest and the smallest parts. "
                "Set it to switch beyond tolerances.part_size_mm, and give that as io.closed_switch.trip_mm."
            )
        if io.air_flow and not io.air:
            problems.append("there is a flow switch but no cooling air. Add io.air, or remove io.air_flow.")
        problems += [
            f"the watchdog would switch an inverted io.{key} on. Rewire it, and remove invert."
            for key in COILS
            if getattr(io, key) and getattr(io, key).invert
        ]
        if problems:
            raise ValueError("\n".join(problems))
        return self
