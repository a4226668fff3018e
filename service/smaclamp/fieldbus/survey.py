"""Reads every configured input once, and writes nothing."""

import asyncio
from dataclasses import dataclass

from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.fieldbus.bus import clamps_by_module
from smaclamp.fieldbus.layout import InputWiring
from smaclamp.wire.client import LinkError, Links


@dataclass(frozen=True)
class Sighting:
    module: str
    clamp: str
    signal: str
    table: str
    address: int
    raw: int | None = None
    value: float | None = None
    """In the signal's unit, or 0 or 1 for a switch. NaN is out of range."""
    error: str = ""
    """Why the module could not be read."""


async def survey(config: Config) -> list[Sighting]:
    links = Links()
    try:
        modules = clamps_by_module(config).items()
        found = await asyncio.gather(*(_survey(config, links, name, clamps) for name, clamps in modules))
    finally:
        await links.close()
    return [sighting for sightings in found for sighting in sightings]


async def _survey(
    config: Config, links: Links, module: str, clamps: dict[int, ClampConfig]
) -> list[Sighting]:
    inputs, device = InputWiring(clamps), links.device(config.modules[module])
    places = [
        (module, clamps[row].name, name, table, address)
        for (row, name, _), (table, address) in zip(inputs.signals, inputs.places, strict=True)
    ]
    try:
        await device.connect()
        raw = await inputs.reader.read(device)
    except LinkError as error:
        return [Sighting(*place, error=str(error)) for place in places]
    values = inputs.decode(raw).tolist()
    return [
        Sighting(*place, int(word), value) for place, word, value in zip(places, raw, values, strict=True)
    ]
