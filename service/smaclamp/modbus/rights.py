"""Which peers may write to which clamps and fixtures."""

import ipaddress
from collections.abc import Sequence
from functools import cache

from smaclamp.config.cell import Config
from smaclamp.config.modbus import SERIAL

_LOOPBACK = ("127.0.0.0/8", "::1")
_network = cache(ipaddress.ip_network)


class Rights:
    def __init__(self, config: Config) -> None:
        modbus, self._fixtures = config.modbus, config.fixtures
        usual = (*(_LOOPBACK if modbus.writers is None else modbus.writers), SERIAL)
        lists = dict.fromkeys((clamp.name for clamp in config.clamps), usual) | modbus.writers_for
        self._sharing: dict[tuple[str, ...], set[str]] = {}
        """The names that share each list, so that a large cell searches it once."""
        for name, writers in lists.items():
            self._sharing.setdefault(writers, set()).add(name)
        self._unlisted = {fixture.name for fixture in config.fixtures} - lists.keys()

    def targets_of(self, peer: str) -> frozenset[str]:
        """What an IP address, or SERIAL, may write to. A fixture needs the right to each of its members."""
        named = set(self._unlisted)
        for writers, names in self._sharing.items():
            if _is_among(peer, writers):
                named |= names
        barred = {fixture.name for fixture in self._fixtures if not named.issuperset(fixture.members)}
        return frozenset(named - barred)


def _is_among(peer: str, writers: Sequence[str]) -> bool:
    if peer == SERIAL:
        return SERIAL in writers
    try:
        address = ipaddress.ip_address(peer)
    except ValueError:  # a client that hung up before it was accepted has no address
        return False
    return any(address in _network(writer) for writer in writers if writer != SERIAL)
