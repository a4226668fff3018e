"""A running cell, as its OPC UA server shows it."""

import contextlib
import difflib
import math
from collections.abc import AsyncIterator, Sequence
from typing import Any

from asyncua import Client, Node, ua

from smaclamp.cli._connect import connected
from smaclamp.cli._remote import Remote
from smaclamp.config.base import fold
from smaclamp.domain.signals import SIGNALS
from smaclamp.domain.states import State
from smaclamp.errors import UsageError, UserError

Row = dict[str, Any]
"""One clamp or fixture: its name, its kind and each signal by its key."""
_NAMESPACE = 2


class RemoteCell:
    def __init__(self, client: Client, kinds: dict[str, str]) -> None:
        self.client, self.kinds = client, kinds

    def node(self, *path: str) -> Node:
        return self.client.get_node(ua.NodeId(".".join(path), _NAMESPACE))

    def spelled(self, name: str) -> str:
        """A clamp's or fixture's name as the cell spells it."""
        known = {fold(each): each for each in self.kinds}
        if fold(name) in known:
            return known[fold(name)]
        near = [known[each] for each in difflib.get_close_matches(fold(name), known, 1)]
        remedy = f'Did you mean "{near[0]}"?' if near else "`smaclamp status` lists them."
        raise UsageError(f'The cell has no clamp or fixture "{name}". {remedy}')

    async def read(self, names: Sequence[str]) -> list[Row]:
        """Every signal of each. None stands for bad quality, and for what does not apply."""
        nodes = [self.node("Clamps", name, signal.node) for name in names for signal in SIGNALS]
        values = iter(await self.client.read_attributes(nodes))
        rows: list[Row] = [
            {"name": name, "kind": self.kinds[name]} | {s.key: _plain(next(values)) for s in SIGNALS}
            for name in names
        ]
        return [row | {"state_name": State(row["state"]).label} for row in rows]

    async def call(self, name: str, method: str, *arguments: float) -> float:
        """The expected wait in seconds. A refusal is a UserError with the service's reason."""
        request = ua.CallMethodRequest(
            ObjectId=self.node("Clamps", name).nodeid,
            MethodId=self.node("Clamps", name, method).nodeid,
            InputArguments=[ua.Variant(value, ua.VariantType.Double) for value in arguments],
        )
        (result,) = await self.client.uaclient.call([request])
        if result.StatusCode.is_good():
            return float(result.OutputArguments[0].Value)
        reason = await self.node("Clamps", name, "LastResultText").read_value()
        raise UserError(f"{name}: {method} was refused. {reason}")


@contextlib.asynccontextmanager
async def remote_cell(remote: Remote) -> AsyncIterator[RemoteCell]:
    async with connected(remote) as client:
        if (await client.get_namespace_array())[_NAMESPACE:][:1] != ["urn:smaclamp:cell"]:
            raise UserError(f"{client.server_url.geturl()} is not a smaclamp service. Check --url.")
        folder = client.get_node(ua.NodeId("Clamps", _NAMESPACE))
        found = await folder.get_children_descriptions(refs=ua.ObjectIds.Organizes)
        yield RemoteCell(client, {each.BrowseName.Name: _kind(each.TypeDefinition) for each in found})


def _kind(type_id: ua.NodeId) -> str:
    return str(type_id.Identifier).removeprefix("Sma").removesuffix("Type").lower()


def _plain(value: ua.DataValue) -> Any:
    plain = value.Value.Value if value.StatusCode.is_good() else None
    return None if isinstance(plain, float) and not math.isfinite(plain) else plain
