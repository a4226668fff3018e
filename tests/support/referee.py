"""Holds what the service says and does against the simulator's truth."""

from collections import Counter

import numpy as np

from smaclamp.domain.messages import Commanded
from smaclamp.domain.states import Command, State
from smaclamp.physics.arrays import some
from smaclamp.prediction.exposure import exposures

PROMISES = ("P1", "P2", "P3", "P4", "P5", "P7", "OpenTimeLeft")
HARMLESS = (
    "charger_dead",
    "charger_stuck_on",
    "heater_dead",
    "bank_aged",
    "air_failed",
    "fire_switch_stuck_off",
    "shorted_element",
    "io_slow",
)
"""Faults that leave the hold in no doubt, and so may not end Clamped."""
HARMLESS_WHEN_OPEN = ("temperature", "ambient", "bank_voltage")
"""The same goes for these sensors when they are cut off."""

IN_FLIGHT_S = 0.5
"""How long an order to fire may be on its way over a slow link."""


class Referee:
    """It excuses a breach only for the promise and the time that `exposures` lists for the fault."""

    def __init__(self, config, plant, strict):
        self.plant, self.strict, self.config = plant, strict, config
        clamps = config.clamps
        self.size = size = len(clamps)
        self.scan = config.cell.scan_ms / 1000
        self.min_force = np.array([c.min_force_n for c in clamps])
        self.clearance = np.array([c.clearance_mm / 1000 for c in clamps])
        self.limit = np.array([config.actuator(c).element.max_temperature for c in clamps])
        self.wired_permit = np.array([c.io.permit is not None for c in clamps])
        self.breaches = []
        self.excused = Counter()
        self._excused_until = {promise: np.full(size, -np.inf) for promise in PROMISES}
        self._blind_within = np.full(size, np.inf)
        self._permit_at, self._permit_lag = np.zeros(size), np.zeros(size)
        self._last_fault, self._repaired_at = [None] * size, np.full(size, -np.inf)
        self._gap_lag, self._narrow = np.zeros(size), np.zeros(size, dtype=bool)
        self._temperature = plant.temperature.copy()
        self._tops_up = np.array([c.hold.mode == "pulses" for c in clamps])
        self._holds = np.array([c.hold.mode != "none" for c in clamps])
        modules = [config.modules[config.module_of(c)] for c in clamps]
        self._delay = np.array([2 * (m.delay_ms / 1000 // self.scan) * self.scan for m in modules])
        self._watchdog = np.array(
            [np.inf if m.waive_watchdog else m.watchdog.timeout_ms / 1000 for m in modules]
        )
        self._stalled_at, self._stall = np.full(size, -np.inf), plant.drawn["network_stall"]
        self._pulses = plant.pulses.copy()
        self._open_until = np.full(size, -np.inf)
        self.follow(None)

    def follow(self, cell, on_trial=None):
        """A new service. The time left that the last one gave must still hold.

        A release for calibration asks for a dose and not for a hold, so its close is never unasked.
        """
        self._may_fire, self._wants_open, self._owes_fault = np.zeros((3, self.size), dtype=bool)
        self._releasing_at, self._open_at = np.full((2, self.size), -np.inf)
        self._was_clamped = np.zeros(self.size, dtype=bool)
        self._closing_soon = np.ones(self.size, dtype=bool)
        if cell:
            self._on_trial = on_trial
            self._members = {target.name: list(target.members) for target in cell.targets}
            cell.subscribe(self._hear)

    def _hear(self, snapshot, events):
        for event in events:
            if isinstance(event, Commanded) and event.outcome.accepted:
                rows = self._members[event.target]
                if event.request.command == Command.CLAMP:
                    self._open_until[rows], self._closing_soon[rows] = -np.inf, True
                    self._wants_open[rows] = self._owes_fault[rows] = False
                if event.request.command == Command.UNCLAMP:
                    self._was_clamped[rows], self._may_fire[rows] = False, True
                    self._wants_open[rows] = (self._holds & ~self._on_trial())[rows] & (
                        event.request.seconds is None
                    )
                    self._owes_fault[rows], self._releasing_at[rows] = False, snapshot.time

    def struck(self, row, fault, now):
        listed = {exposure.fault: exposure for exposure in exposures(self.config, self.config.clamps[row])}
        exposure = listed.get(f"{fault} ({self.plant.faults.sensor.get((fault, row))})", listed[fault])
        self._blind_within[row] = exposure.blind_within_mm / 1000
        self._last_fault[row], self._gap_lag[row] = fault, exposure.at_risk.get("P2", 0.0)
        for promise, seconds in exposure.at_risk.items():
            if promise == "P3":  # a bad link delays the answer to each lost permit, whenever that comes
                self._permit_lag[row] = seconds
                continue
            self._excused_until[promise][row] = max(self._excused_until[promise][row], now + seconds)

    def repaired(self, row, now):
        """A repair is a jolt of its own, such as a reading that jumps. The service may stop for it."""
        self._repaired_at[row] = now

    def is_sound(self, row):
        """No earlier fault still shows on this clamp, or is still excused."""
        excused = any(until[row] == np.inf for until in self._excused_until.values())
        return not (excused or self.plant.recovering[row])

    def _breach(self, promise, which, what, now, excusable=True):
        if not some(which):
            return
        excused = (now <= self._excused_until[promise] + 1e-9) & excusable
        if promise == "P1":
            excused &= np.abs(self.plant.gap) <= self._blind_within
        self.excused[promise] += int((which & excused).sum())
        for row in np.flatnonzero(which & ~excused):
            breach = (
                promise,
                self.config.clamps[row].name,
                what,
                round(now, 2),
                self._last_fault[row],
            )
            assert not self.strict, f"{breach}: {self.plant.truth(row)}"
            self.breaches.append(breach)

    def _faulty(self, but=()):
        faults = self.plant.faults
        return np.any([faults[name] for name in faults.names if name not in but], axis=0)

    def watch(self, snapshot, now):
        """After the plant has moved on, while `snapshot` is still what a client would see."""
        plant, outputs = self.plant, self.plant.outputs
        self._judge(snapshot, now)
        self.watch_plant(now)
        bad_link = (
            plant.faults["io_slow"]
            | plant.faults["io_offline"]
            | (now - self._repaired_at < self._permit_lag)
        )
        lag = np.maximum(2.001 * self.scan + self._delay, np.where(bad_link, self._permit_lag, 0.0))
        lag += np.where(now - self._stalled_at <= lag + self.scan, self._stall + self.scan, 0.0)
        heating = outputs["fire"] + outputs["heater"] + outputs["heater_setpoint"] > 0
        self._breach("P3", heating & (now - self._permit_at > lag), "heat with no permit", now)
        self._breach("P1", heating & snapshot["clamped"][: self.size], "Clamped while heating", now, False)

    def watch_plant(self, now):
        """What must hold whether or not the service is running."""
        plant, outputs = self.plant, self.plant.outputs
        self._permit_at[plant.permit | ~self.wired_permit] = now
        self._stalled_at[plant.stalled] = now
        for until in self._excused_until.values():  # nothing can be seen while the network stands still
            until += self.scan * (plant.stalled & (until >= now - self.scan))
        heating = outputs["fire"] + outputs["heater"] + outputs["heater_setpoint"] > 0
        overdue = now - self._permit_at > self._watchdog + self._permit_lag + self._delay + 3 * self.scan
        self._breach("P3", heating & overdue, "heat that outlasts the watchdog", now)
        rising = plant.temperature > self._temperature
        self._temperature = plant.temperature.copy()
        self._breach("P4", rising & (plant.temperature > self.limit), "overheated", now)
        for switched in (outputs, plant.contacts):
            self._breach(
                "P4", switched["fire"] * switched["charger"] > 0, "charger and fire switch on", now, False
            )
        if some(fired := plant.pulses != self._pulses):
            recently = now - IN_FLIGHT_S - self.scan
            asked = (self._may_fire & (self._releasing_at > recently)) | (
                self._tops_up & (self._open_at > recently)
            )
            self._breach("P5", fired & ~asked, "a pulse that no Unclamp asked for", now, False)
            self._may_fire &= ~fired
            self._pulses = plant.pulses.copy()
        if some(short := (plant.gap < self.clearance) & (now < self._open_until)):
            self._breach("OpenTimeLeft", short, "closed before it ran out", now)
            self._open_until[short] = -np.inf

    def watch_verdicts(self, snapshot, now, stalled=False):
        self._judge(snapshot, now)
        state, opened, clamped, time_left, closing_soon, fault = (
            snapshot[key][: self.size]
            for key in ("state", "open", "clamped", "open_time_left_s", "closing_soon", "fault_code")
        )
        self._open_until = np.where(opened, np.maximum(self._open_until, now + time_left), self._open_until)
        if some(unwarned := ~opened & ~self._closing_soon):
            # A fault that strikes ends Open at once, though the jaw may stay open for a while.
            struck = (state == State.FAULT) & (self._faulty() | (now < self._repaired_at + 3.0) | stalled)
            self._breach("OpenTimeLeft", unwarned & ~struck, "no ClosingSoon", now)
        self._closing_soon = closing_soon | ~opened
        if some(dropped := self._was_clamped & ~clamped):
            doubt = self._faulty(but=HARMLESS) | self.plant.recovering | stalled
            for (name, row), sensor in self.plant.faults.sensor.items():
                doubt[row] &= not (name == "sensor_open" and sensor in HARMLESS_WHEN_OPEN) or stalled
            doubt |= now < self._repaired_at + 1.0
            self._breach("P7", dropped & ~doubt, f"false stop, fault {fault[dropped]}", now)
        self._was_clamped = clamped.copy()
        self._releasing_at[(state >= State.CHARGING) & (state <= State.OPEN)] = self._open_at[opened] = now
        self._breach("P3", self._owes_fault & clamped, "closed unasked with no fault", now, False)
        self._wants_open &= state != State.FAULT
        self._owes_fault = self._wants_open & (self._owes_fault | opened) & ~clamped
        self._end_excuses(state)

    def _judge(self, snapshot, now):
        plant = self.plant
        self._breach(
            "P1", snapshot["clamped"][: self.size] & (plant.force < self.min_force), "Clamped too weakly", now
        )
        narrow = snapshot["open"][: self.size] & (plant.gap < self.clearance)
        if some(fallen := narrow & ~self._narrow):  # the stated time counts from here
            until = self._excused_until["P2"]
            np.maximum(
                until, now + self._gap_lag, out=until, where=fallen & (self._gap_lag > 0) & self._faulty()
            )
        self._narrow = narrow
        self._breach("P2", narrow, "Open too narrowly", now)

    def _end_excuses(self, state):
        """An unseen fault's excuse ends once it is repaired and the clamp is back at rest."""
        lasting = np.any([until == np.inf for until in self._excused_until.values()], axis=0)
        if some(lasting):
            over = (
                lasting
                & ~self._faulty()
                & ~self.plant.recovering
                & (state != State.OPEN)
                & (state != State.RELEASING)
            )
            over &= self.plant.force >= self.min_force
            for until in self._excused_until.values():
                until[over] = -np.inf
