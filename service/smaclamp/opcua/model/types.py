"""Our types. A clamp's variables come from `SIGNALS`."""

from dataclasses import dataclass

from asyncua import ua

from smaclamp.domain.signals import SIGNALS, Signal
from smaclamp.domain.states import Command, Result, State
from smaclamp.journal import TRACED
from smaclamp.opcua.model.builder import DI, MACHINERY, MANDATORY, OPTIONAL, OURS, Builder, Text, argument
from smaclamp.opcua.model.companions import Di, Machinery, declare_di, declare_machinery, declare_namespace
from smaclamp.opcua.stack.space import Ids, Node, Space

ANALOG_PERIOD_S = 0.2
"""Analog values and the heartbeat go to subscribers this often at most. All else goes at once."""
SPEED = "max_spindle_speed_rpm"
TURNING = ("collet", "drawbar")
HISTORY_READ = 0b100

TIMED_METHOD = "UnclampFor"
METHODS = {
    "Clamp": (Command.CLAMP, Command.CLAMP.meaning),
    "Unclamp": (Command.UNCLAMP, Command.UNCLAMP.meaning),
    TIMED_METHOD: (Command.UNCLAMP, "opens the clamp, and lets it close by itself after the time given"),
    "Reset": (Command.RESET, Command.RESET.meaning),
}
_KINDS = {
    "strap": "a strap clamp",
    "vise": "a vise",
    "collet": "a collet chuck",
    "drawbar": "a spindle drawbar",
}
_UNITS = {
    "°C": ("CEL", "degree Celsius"),
    "V": ("VLT", "volt"),
    "N": ("NEW", "newton"),
    "mm": ("MMT", "millimetre"),
    "s": ("SEC", "second"),
    "1/min": ("C94", "reciprocal minute"),
    "%": ("P1", "percent"),
}
"""The common codes of UNECE Recommendation 20."""


@dataclass(frozen=True)
class Types:
    di: Di
    machinery: Machinery
    cell: Node
    by_kind: dict[str, Node]
    clamped: Node
    released: Node
    fault: Node
    warning: Node


def declare_types(space: Space) -> Types:
    di = declare_di(space)
    machinery = declare_machinery(space, di)
    b = Builder(space, OURS)
    declare_namespace(b, OURS, 1, (2, 3, 4, 5, 6, 7, 8))
    enumerations = {
        "state": b.enumeration("SmaClampState", [state.label for state in State]),
        "last_result": b.enumeration("SmaClampResult", [r.name.title().replace("_", "") for r in Result]),
    }

    event, alarm = space[Ids.BaseEventType], space[Ids.AlarmConditionType]
    clamped = b.object_type("SmaClampedEventType", event, "a clamp or fixture has reached Clamped")
    released = b.object_type("SmaReleasedEventType", event, "a clamp or fixture has reached Open")
    fault = b.object_type("SmaFaultAlarmType", alarm, "a fault: Clamped is false until Reset")
    warning = b.object_type("SmaWarningAlarmType", alarm, "trouble that leaves the hold in no doubt")
    for kind in (fault, warning):
        b.property(kind, "Code", Ids.Int32, None, MANDATORY, meaning="as in FaultCode or WarningCode")

    clamp = b.object_type("SmaClampType", di.component, "a clamp that nitinol opens", abstract=True)
    fixture = b.object_type("SmaFixtureType", di.component, "several clamps that are commanded as one")
    for owner in (clamp, fixture):
        for signal in SIGNALS:
            if signal.key != SPEED:
                _declare_signal(b, owner, signal, enumerations.get(signal.key), traced=owner is clamp)
        _declare_methods(b, owner)
        _declare_component(b, owner, di, machinery)
    for kind in (clamped, released, fault, warning):
        clamp.link(Ids.GeneratesEvent, kind)
    for kind in (clamped, released):
        fixture.link(Ids.GeneratesEvent, kind)

    by_kind = {
        kind: b.object_type(f"Sma{kind.title()}Type", clamp, meaning) for kind, meaning in _KINDS.items()
    }
    speed = next(signal for signal in SIGNALS if signal.key == SPEED)
    for turning in TURNING:
        _declare_signal(b, by_kind[turning], speed)
    _declare_signal(b, fixture, speed, rule=OPTIONAL)
    cell = _declare_cell(b, machinery)
    return Types(di, machinery, cell, by_kind | {"fixture": fixture}, clamped, released, fault, warning)


def _unit(symbol: str) -> ua.EUInformation:
    code, name = _UNITS[symbol]
    uri = "http://www.opcfoundation.org/UA/units/un/cefact"
    return ua.EUInformation(uri, int.from_bytes(code.encode()), Text(symbol), Text(name))


def _declare_signal(
    b: Builder,
    owner: Node,
    signal: Signal,
    enumeration: Node | None = None,
    traced: bool = False,
    rule: int = MANDATORY,
) -> None:
    plain = {bool: Ids.Boolean, int: Ids.Int32, float: Ids.Double, str: Ids.String}[signal.type]
    data_type = enumeration.id if enumeration else Ids.UInt32 if signal.key == "cycle_count" else plain
    kind = b.space[Ids.AnalogUnitType] if signal.unit else None
    node = b.variable(owner, signal.node, data_type, None, rule, meaning=signal.meaning, kind=kind)
    if signal.unit:
        b.property(node, "0:EngineeringUnits", Ids.EUInformation, _unit(signal.unit), MANDATORY)
    if signal.type is float:
        node.attributes.MinimumSamplingInterval = 1000 * ANALOG_PERIOD_S
    if traced and signal.key in TRACED:
        node.attributes.Historizing = True
        node.attributes.AccessLevel |= HISTORY_READ


def _declare_methods(b: Builder, owner: Node) -> None:
    seconds = argument("Seconds", Ids.Double, "how long to stay open")
    wait = "the estimated wait until the command has taken effect"
    expected = argument("ExpectedSeconds", Ids.Double, wait)
    for name, (_, meaning) in METHODS.items():
        b.method(owner, name, [seconds] if name == TIMED_METHOD else [], [expected], meaning)


def _declare_component(b: Builder, owner: Node, di: Di, machinery: Machinery) -> None:
    def add_in(name: str, kind: Node, meaning: str) -> Node:
        return b.object(owner, name, kind, Ids.HasAddIn, MANDATORY, meaning=meaning)

    for name in ("Manufacturer", "Model", "SerialNumber"):
        b.copy(di.component[name], owner, Ids.HasProperty, MANDATORY)
    plate = machinery.component_identification
    _declare_plate(b, add_in(f"{DI}:Identification", plate, "the nameplate"), plate, "Model", "ComponentName")

    owner.link(Ids.HasInterface, di.health_interface)
    b.variable(owner, f"{DI}:DeviceHealth", di.device_health.id, None, MANDATORY, meaning="by NAMUR NE 107")
    b.object(owner, f"{DI}:Lock", di.lock, rule=MANDATORY, meaning="lets one session own it")

    counters = add_in(f"{DI}:OperationCounters", machinery.operation_counters, "how much it has worked")
    b.copy(machinery.operation_counters["OperationCycleCounter"], counters, Ids.HasProperty, MANDATORY)
    lifetimes = add_in(f"{MACHINERY}:LifetimeCounters", machinery.lifetime_counters, "what wears out")
    meaning = "the same as RemainingLife"
    life = b.variable(lifetimes, "Element", Ids.Double, None, MANDATORY, meaning=meaning, kind=di.lifetime)
    b.property(life, f"{DI}:StartValue", Ids.Double, 100.0, MANDATORY)
    b.property(life, f"{DI}:LimitValue", Ids.Double, 0.0, MANDATORY)
    b.property(life, "0:EngineeringUnits", Ids.EUInformation, _unit("%"), MANDATORY)


def _declare_cell(b: Builder, machinery: Machinery) -> Node:
    cell = b.object_type("SmaCellType", b.space[Ids.BaseObjectType], "the clamps that one service runs")
    heartbeat = b.variable(cell, "Heartbeat", Ids.UInt32, None, MANDATORY, meaning="counts scans, and wraps")
    heartbeat.attributes.MinimumSamplingInterval = 1000 * ANALOG_PERIOD_S
    kind = machinery.machine_identification
    plate = b.object(cell, f"{DI}:Identification", kind, Ids.HasAddIn, MANDATORY, meaning="the nameplate")
    _declare_plate(b, plate, kind, "Model", "ComponentName", "SoftwareRevision")
    name = f"{MACHINERY}:Components"
    b.object(cell, name, machinery.components, Ids.HasAddIn, MANDATORY, meaning="the clamps")
    return cell


def _declare_plate(b: Builder, plate: Node, kind: Node, *optional: str) -> None:
    for name in optional:
        b.copy(kind.supertype[name], plate, Ids.HasProperty, MANDATORY)
