"""The nodes of one cell."""

from collections.abc import Sequence
from dataclasses import dataclass

from smaclamp import __version__
from smaclamp.config.cell import Config
from smaclamp.config.opcua import NameplateConfig
from smaclamp.domain.signals import BY_KEY
from smaclamp.domain.snapshot import Target
from smaclamp.opcua.model.builder import MODELS, OURS, Builder, Text
from smaclamp.opcua.model.types import HISTORY_READ, SPEED, TURNING, Types, declare_types
from smaclamp.opcua.stack.space import Ids, Node, Space
from smaclamp.opcua.stack.standard import standard_space
from smaclamp.opcua.stack.status import describe_server

_EVENTS_AND_HISTORY = 1 | HISTORY_READ


@dataclass(frozen=True)
class CellNodes:
    space: Space
    types: Types
    cell: Node
    targets: dict[str, Node]
    """In the order of the snapshot's rows."""
    notifiers: tuple[Node, ...]
    """The objects that report the events of every target."""


def build(config: Config, targets: Sequence[Target], application_uri: str) -> CellNodes:
    space = standard_space()
    types = declare_types(space)
    describe_server(space, application_uri, [model.uri for model in MODELS.values()])
    b, objects, server = Builder(space, OURS), space[Ids.ObjectsFolder], space[Ids.Server]
    b.fix(types.di.max_inactive_lock_time, 1000 * config.opcua.lock_timeout_s)

    def place(parent: Node, name: str, kind: Node, node_id: str) -> Node:
        return b.object(parent, name, kind, Ids.Organizes, number=node_id, notifier=_EVENTS_AND_HISTORY)

    name = config.cell.name
    cell = place(objects, "Cell", types.cell, "Cell")
    plate = _engrave(b, cell, config.opcua.nameplate, name, model="smaclamp cell", serial_number=name)
    b.fix(plate["ProductInstanceUri"], application_uri)
    b.fix(plate["SoftwareRevision"], __version__)
    types.machinery.machines.link(Ids.Organizes, cell)

    folder = place(objects, "Clamps", space[Ids.FolderType], "Clamps")
    server.attributes.EventNotifier = _EVENTS_AND_HISTORY
    server.link(Ids.HasNotifier, types.machinery.machines)
    # No HasNotifier runs beside an Organizes: a client that lists the children would see each one twice.
    server.link(Ids.HasNotifier, cell)

    nodes = {}
    for target in targets:
        kind = types.by_kind[target.kind]
        node = nodes[target.name] = place(folder, target.name, kind, f"Clamps.{target.name}")
        cell.link(Ids.HasNotifier, node)
        cell["Components"].link(Ids.HasComponent, node)
        types.di.device_set.link(Ids.Organizes, node)
        written = config.opcua.nameplates.get(target.name, NameplateConfig())
        plate = _engrave(b, node, written, target.name, target.kind, f"{name}-{target.name}")
        for field in ("Manufacturer", "Model", "SerialNumber"):
            node[field].attributes = plate[field].attributes
        if target.kind == "fixture":
            if any(targets[row].kind in TURNING for row in target.members):
                b.copy(kind[BY_KEY[SPEED].node], node, Ids.HasComponent)
            for row in target.members:
                node.link(Ids.Organizes, nodes[targets[row].name])
    return CellNodes(space, types, cell, nodes, (folder, cell, types.machinery.machines, server))


def _engrave(
    b: Builder, owner: Node, written: NameplateConfig, name: str, model: str, serial_number: str
) -> Node:
    plate = owner["Identification"]
    b.fix(plate["Manufacturer"], Text(written.manufacturer))
    b.fix(plate["Model"], Text(written.model or model))
    b.fix(plate["SerialNumber"], written.serial_number or serial_number)
    b.fix(plate["ComponentName"], Text(name))
    return plate
