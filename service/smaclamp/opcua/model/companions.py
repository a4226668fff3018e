"""The parts of DI (OPC 10000-100) and Machinery (OPC 40001-1) that we use, under their official ids."""

from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum

from asyncua import ua

from smaclamp.opcua.model.builder import DI, MACHINERY, MANDATORY, MODELS, OPTIONAL, OURS, Builder, argument
from smaclamp.opcua.stack.space import Ids, Node, Space


class Health(IntEnum):
    NORMAL = 0
    FAILURE = 1
    CHECK_FUNCTION = 2
    OFF_SPEC = 3
    MAINTENANCE_REQUIRED = 4


@dataclass(frozen=True)
class Di:
    device_set: Node
    component: Node
    functional_group: Node
    device_health: Node
    health_interface: Node
    counter_interface: Node
    lock: Node
    lifetime: Node
    max_inactive_lock_time: Node


@dataclass(frozen=True)
class Machinery:
    machines: Node
    machine_identification: Node
    component_identification: Node
    components: Node
    operation_counters: Node
    lifetime_counters: Node


def declare_di(space: Space) -> Di:
    b = Builder(space, DI)
    base, interface = space[Ids.BaseObjectType], space[Ids.BaseInterfaceType]
    declare_namespace(b, DI, 15001, (15002, 15003, 15004, 15005, 15006, 15007, 15008))

    nameplate = b.object_type("IVendorNameplateType", interface, abstract=True, number=15035)
    element = b.object_type("TopologyElementType", base, abstract=True, number=1001)
    component = b.object_type("ComponentType", element, abstract=True, number=15063)
    component.link(Ids.HasInterface, nameplate)
    for owner, numbers in ((nameplate, (15036, 15038, 15045)), (component, (15086, 15088, 15095))):
        b.property(owner, "Manufacturer", Ids.LocalizedText, None, OPTIONAL, numbers[0])
        b.property(owner, "Model", Ids.LocalizedText, None, OPTIONAL, numbers[1])
        b.property(owner, "SerialNumber", Ids.String, None, OPTIONAL, numbers[2])

    health = b.enumeration("DeviceHealthEnumeration", [each.name for each in Health], (6244, 6450))
    health_interface = b.object_type("IDeviceHealthType", interface, abstract=True, number=15051)
    b.variable(health_interface, "DeviceHealth", health.id, None, OPTIONAL, 15052)
    counter_interface = b.object_type("IOperationCounterType", interface, abstract=True, number=480)
    b.property(counter_interface, "OperationCycleCounter", Ids.UInteger, None, OPTIONAL, 483)

    lifetime = b.variable_type("LifetimeVariableType", space[Ids.AnalogUnitType], Ids.Number, 468)
    b.property(lifetime, "StartValue", Ids.Number, None, MANDATORY, 469)
    b.property(lifetime, "LimitValue", Ids.Number, None, MANDATORY, 470)

    lock = b.object_type("LockingServicesType", base, number=6388)
    b.property(lock, "Locked", Ids.Boolean, None, MANDATORY, 6534)
    b.property(lock, "LockingClient", Ids.String, None, MANDATORY, 6390)
    b.property(lock, "LockingUser", Ids.String, None, MANDATORY, 6391)
    b.property(lock, "RemainingLockTime", Ids.Duration, None, MANDATORY, 6392)
    for name, number in (("InitLock", 6393), ("RenewLock", 6396), ("ExitLock", 6398), ("BreakLock", 6400)):
        inputs = [argument("Context", Ids.String)] if name == "InitLock" else []
        b.method(lock, name, inputs, [argument(f"{name}Status", Ids.Int32)], number=number)

    capabilities = space[Ids.Server_ServerCapabilities]
    return Di(
        device_set=b.object(space[Ids.ObjectsFolder], "DeviceSet", base, Ids.Organizes, number=5001),
        component=component,
        functional_group=b.object_type("FunctionalGroupType", space[Ids.FolderType], number=1005),
        device_health=health,
        health_interface=health_interface,
        counter_interface=counter_interface,
        lock=lock,
        lifetime=lifetime,
        max_inactive_lock_time=b.property(capabilities, "MaxInactiveLockTime", Ids.Duration, number=6387),
    )


def declare_machinery(space: Space, di: Di) -> Machinery:
    b, folder = Builder(space, MACHINERY), space[Ids.FolderType]
    declare_namespace(b, MACHINERY, 5001, (6033, 6034, 6032, 6031, 6035, 6036, 6037))

    item = b.object_type("MachineryItemIdentificationType", di.functional_group, abstract=True, number=1004)
    b.property(item, f"{DI}:Manufacturer", Ids.LocalizedText, None, MANDATORY, 6002)
    b.property(item, f"{DI}:SerialNumber", Ids.String, None, MANDATORY, 6003)
    b.property(item, f"{DI}:Model", Ids.LocalizedText, None, OPTIONAL, 6008)
    b.property(item, f"{DI}:SoftwareRevision", Ids.String, None, OPTIONAL, 6011)
    b.property(item, f"{DI}:ComponentName", Ids.LocalizedText, None, OPTIONAL, 6014)
    machine = b.object_type("MachineIdentificationType", item, number=1012)
    b.property(machine, f"{DI}:ProductInstanceUri", Ids.String, None, MANDATORY, 6015)

    counters = b.object_type("MachineryOperationCounterType", di.functional_group, number=1009)
    counters.link(Ids.HasInterface, di.counter_interface)
    b.property(counters, f"{DI}:OperationCycleCounter", Ids.UInteger, None, OPTIONAL, 6081)

    lifetimes = b.object_type("MachineryLifetimeCounterType", folder, number=1015)
    placeholder = Ids.ModellingRule_MandatoryPlaceholder
    life = b.variable(lifetimes, "<LifetimeVariable>", Ids.Number, None, placeholder, 6083, kind=di.lifetime)
    b.property(life, f"{DI}:LimitValue", Ids.Number, None, MANDATORY, 6084)
    b.property(life, f"{DI}:StartValue", Ids.Number, None, MANDATORY, 6085)
    b.property(life, "0:EngineeringUnits", Ids.EUInformation, None, MANDATORY, 6086)

    return Machinery(
        machines=b.object(
            space[Ids.ObjectsFolder], "Machines", folder, Ids.Organizes, number=1001, notifier=1
        ),
        machine_identification=machine,
        component_identification=b.object_type("MachineryComponentIdentificationType", item, number=1005),
        components=b.object_type("MachineComponentsType", space[Ids.BaseObjectType], number=1006),
        operation_counters=counters,
        lifetime_counters=lifetimes,
    )


def declare_namespace(b: Builder, namespace: int, number: int, numbers: tuple[int, ...]) -> None:
    """Its entry under Server/Namespaces, which tells a client that it sees a subset."""
    model, space = MODELS[namespace], b.space
    node = b.object(space[Ids.Server_Namespaces], model.uri, space[Ids.NamespaceMetadataType], number=number)
    properties = (
        ("NamespaceUri", Ids.String, model.uri),
        ("NamespaceVersion", Ids.String, model.version),
        ("NamespacePublicationDate", Ids.DateTime, datetime.fromisoformat(model.published)),
        ("IsNamespaceSubset", Ids.Boolean, namespace != OURS),
        ("StaticNodeIdTypes", Ids.IdType, [ua.IdType.Numeric]),
        ("StaticNumericNodeIdRange", Ids.NumericRange, ["1:2147483647"]),
        ("StaticStringNodeIdPattern", Ids.String, ""),
    )
    for (name, data_type, value), property_number in zip(properties, numbers, strict=True):
        b.property(node, f"0:{name}", data_type, value, number=property_number)
