"""/healthz and /metrics. Neither needs a login."""

import asyncio
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from aiohttp import web
from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, disable_created_metrics
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, InfoMetricFamily, Metric
from prometheus_client.exposition import choose_encoder

from smaclamp import __version__
from smaclamp.cell import Cell
from smaclamp.domain.messages import Commanded, CycleEnded, Event, TroubleChanged
from smaclamp.domain.signals import BY_KEY
from smaclamp.domain.snapshot import Snapshot
from smaclamp.domain.states import Command, State
from smaclamp.domain.troubles import troubles_in
from smaclamp.web.replies import reply

# Column, metric, and the factor to Prometheus's base units.
_GAUGES = (
    ("clamped", "clamped", 1),
    ("ready_to_release", "ready_to_release", 1),
    ("temperature_c", "temperature_celsius", 1),
    ("bank_voltage_v", "bank_volts", 1),
    ("force_n", "force_newtons", 1),
    ("remaining_life_pct", "remaining_life_ratio", 0.01),
)
_RELEASE_BUCKETS = (0.1, 0.25, 0.5, 1, 2, 5, 15)
_CLAMP_BUCKETS = (1, 2, 5, 7.5, 10, 15, 20, 30, 45, 60, 120)
_COMMANDS = {command.value: command.label for command in Command}


class Metrics:
    """Events are counted as they happen. Everything else is read when Prometheus asks."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self._scraping = asyncio.Lock()
        disable_created_metrics()  # type: ignore[no-untyped-call]  # They would add a series to every counter.
        self._release = Histogram(
            "smaclamp_release_seconds", "from an accepted Unclamp to Open", ["clamp"],
            buckets=_RELEASE_BUCKETS, registry=None,
        )  # fmt: skip
        self._clamp = Histogram(
            "smaclamp_clamp_seconds", "from the end of a release to Clamped", ["clamp"],
            buckets=_CLAMP_BUCKETS, registry=None,
        )  # fmt: skip
        self._faults = Counter("smaclamp_faults", "faults latched", ["clamp"], registry=None)
        self._commands = Counter(
            "smaclamp_commands", "commands given", ["face", "command", "result"], registry=None
        )
        for clamp in cell.config.clamps:
            self._faults.labels(clamp.name)  # increase() cannot see the first step of a series that is new.

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/healthz", self._health), web.get("/metrics", self._scrape)]

    def observe(self, snapshot: Snapshot, events: Sequence[Event]) -> None:
        for event in events:
            match event:
                case CycleEnded():
                    for histogram, seconds in (self._release, event.release_s), (self._clamp, event.clamp_s):
                        if math.isfinite(seconds):
                            histogram.labels(event.target).observe(seconds)
                case TroubleChanged(active=True) if event.trouble.is_fault:
                    self._faults.labels(event.target).inc()
                case Commanded(request=request, outcome=outcome):
                    command = _COMMANDS.get(request.command, "unknown")
                    self._commands.labels(request.master.face, command, outcome.result.name.lower()).inc()

    async def _health(self, request: web.Request) -> web.Response:
        stalled = self._cell.stalled
        return reply({"scan": "stalled" if stalled else "running"}, 503 if stalled else 200)

    async def _scrape(self, request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        async with self._scraping:
            registry = CollectorRegistry()
            ProcessCollector(registry=registry)
            for collector in (self._release, self._clamp, self._faults, self._commands, _Now(self._cell)):
                registry.register(collector)
            # A large cell has thousands of samples: writing them out here would delay the scan.
            body = await asyncio.to_thread(encode, registry)
        return web.Response(body=body, headers={"Content-Type": content_type})


class _Now:
    """A copy of the cell's state, which another thread may read."""

    def __init__(self, cell: Cell) -> None:
        self._config, self._snapshot, self._stalled = cell.config, cell.snapshot(), cell.stalled
        self._lateness = list(cell.health.lateness)
        self._link_errors = dict.fromkeys(cell.config.modules, 0) | cell.health.link_errors

    def collect(self) -> Iterable[Metric]:
        return [*self._service(), *self._clamps()]

    def _service(self) -> Iterator[Metric]:
        cell = self._config.cell
        yield InfoMetricFamily("smaclamp", "the service", {"cell": cell.name, "version": __version__})
        yield CounterMetricFamily("smaclamp_scans", "scans run", self._snapshot.heartbeat)
        yield GaugeMetricFamily("smaclamp_scan_stalled", "1 while /healthz fails", self._stalled)
        yield GaugeMetricFamily("smaclamp_scan_period_seconds", "as configured", cell.scan_ms / 1000)
        lateness = GaugeMetricFamily(
            "smaclamp_scan_lateness_seconds", "how late the recent scans started", labels=["statistic"]
        )
        if self._lateness:
            values = np.percentile(self._lateness, [50, 99, 100])
            for statistic, value in zip(("median", "p99", "max"), values, strict=True):
                lateness.add_metric([statistic], float(value))
        yield lateness
        errors = CounterMetricFamily("smaclamp_link_errors", "failed Modbus transactions", labels=["link"])
        for link, count in self._link_errors.items():
            errors.add_metric([link], count)
        yield errors

    def _clamps(self) -> Iterator[Metric]:
        # Fixtures are left out, so that a sum over clamps counts none twice.
        rows = {clamp.name: self._snapshot.row(index) for index, clamp in enumerate(self._config.clamps)}
        states = GaugeMetricFamily("smaclamp_state", "1 for the present state", labels=["clamp", "state"])
        fresh = GaugeMetricFamily("smaclamp_fresh", "the readings are fresh", labels=["clamp"])
        cycles = CounterMetricFamily("smaclamp_cycles", BY_KEY["cycle_count"].meaning, labels=["clamp"])
        troubles = GaugeMetricFamily(
            "smaclamp_trouble", "1 for each active fault or warning", labels=["clamp", "trouble", "severity"]
        )
        for name, row in rows.items():
            fresh.add_metric([name], row["fresh"])
            cycles.add_metric([name], row["cycle_count"])
            for state in State:
                states.add_metric([name, state.name.lower()], row["state"] == state)
            for trouble in troubles_in(row["troubles"]):
                severity = "fault" if trouble.is_fault else "warning"
                troubles.add_metric([name, trouble.name.lower(), severity], 1)
        yield from (states, fresh, cycles, troubles)
        for key, metric, factor in _GAUGES:
            signal = BY_KEY[key]
            gauge = GaugeMetricFamily(f"smaclamp_{metric}", signal.meaning, labels=["clamp"])
            for name, row in rows.items():
                if math.isfinite(row[key]) and (row["fresh"] or not signal.measured):
                    gauge.add_metric([name], row[key] * factor)
            yield gauge
