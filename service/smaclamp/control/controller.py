"""One step: readings → measurements → bounds → verdicts → states → outputs."""

import math
from collections.abc import Sequence

import numpy as np

from smaclamp.config.cell import Config
from smaclamp.control.diagnosis.stage import DiagnosisStage
from smaclamp.control.estimation.corners import Corners
from smaclamp.control.estimation.stage import EstimationStage
from smaclamp.control.idle import Idle
from smaclamp.control.inputs.stage import InputStage
from smaclamp.control.outputs.dosing import Dosing
from smaclamp.control.outputs.orders import SAFE_VOLTAGE, Orders
from smaclamp.control.outputs.stage import OutputStage
from smaclamp.control.parameters import Parameters
from smaclamp.control.reporting.reporter import Reporter
from smaclamp.control.reporting.status import Status
from smaclamp.control.reporting.waits import Waits
from smaclamp.control.sequencing.interlocks import Interlocks, explain
from smaclamp.control.sequencing.ownership import Ownership
from smaclamp.control.sequencing.stage import SequencingStage
from smaclamp.control.sequencing.wants import Situation
from smaclamp.domain.messages import Event, Memory, Outcome, Request, Upkeep
from smaclamp.domain.process_image import Outputs, Readings
from smaclamp.domain.snapshot import Snapshot
from smaclamp.domain.states import Command, Result, State
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.actuator import Tolerances
from smaclamp.physics.arrays import Flags, Floats, some

VERDICT_SCANS = 1.9
"""A step's verdicts hold for just under the two scans that every promise allows for."""


class Controller:
    """`step` must come before anything else."""

    _seen: Situation
    _orders: Orders

    def __init__(
        self, config: Config, memories: Sequence[Memory], tolerances: Sequence[Tolerances] | None = None
    ) -> None:
        self.params = params = Parameters(config, tolerances)
        model = Corners(params)
        dosing = Dosing(params, model)
        self._inputs = InputStage(params)
        self._estimation = EstimationStage(params, model, memories)
        self._diagnosis = DiagnosisStage(params, model)
        self._sequencing = SequencingStage(params, model, memories)
        self._outputs = OutputStage(params, model, dosing)

        too_weak = params.has_bank & ~dosing.dose_at_rest().possible & ~params.ambient.fitted
        self._interlocks = Interlocks(params, too_weak, dosing.sure_window)
        self.ownership, self.machine = Ownership(params), self._inputs.machine
        self._status, self._waits = Status(params, model), Waits(params, model, dosing)
        self._reporter, self._idle = Reporter(params, model, memories), Idle(params)
        self.upkeep = Upkeep(False, (100.0,) * params.size, (False,) * params.size, (False,) * params.size)
        self.good_until = -math.inf
        """The last step's verdicts hold until this time."""
        self._heartbeat = 0
        self._shown = False
        """The reporter has the results of the last step that acted."""
        self._commanded = False
        """A command may have changed what the outputs should do."""

    def step(self, now: float, readings: Readings, stretch: float = 1.0, scan: bool = True) -> Outputs:
        """`stretch` is how many seconds of `now` pass in a real one. `scan` is false for an extra step."""
        self._heartbeat += scan
        undisturbed = scan and self._shown and not self._commanded
        if undisturbed and self._idle.lasts(now, readings) and not self.machine.plc_has_changed(now):
            self._seen = Situation(self._inputs.skip(now), self._seen.estimate, self._seen.verdicts)
        elif scan or now > self.good_until or self._inputs.has_faltered(readings):
            self._sense(now, readings, stretch)
            self._act()
        elif self._commanded:  # a command between scans acts on the last scan's verdicts
            self._act()
        time = self._seen.inputs.time
        self.good_until = time.now + VERDICT_SCANS * time.scan
        return self._orders.outputs

    def _sense(self, now: float, readings: Readings, stretch: float) -> None:
        before = self._sequencing.wants
        inputs = self._inputs.update(
            now, readings, stretch, before.among(State.CLAMPED), before.among(State.OPEN)
        )
        estimate = self._estimation.update(inputs, before.latched)
        verdicts = self._diagnosis.update(inputs, estimate, before.state, before.latched, self.upkeep)
        self._sequencing.take(verdicts.findings, new_scan=True)
        self._seen = Situation(inputs, self._estimation.withdraw(verdicts.missing_heat), verdicts)
        self._reporter.sensed(self._seen, self.upkeep)
        self._idle.remember(now, readings)

    def _act(self) -> None:
        seen, sequencing = self._seen, self._sequencing
        self._shown = self._commanded = False
        self._follow_states()
        if some(cancelled := sequencing.advance(seen)):
            self._report_cancelled(cancelled)
        self._orders = orders = self._outputs.update(seen.inputs, seen.estimate, sequencing.wants)

        # The earlier stages are told what was ordered.
        inputs = self._inputs.note(orders.outputs)
        estimate = self._estimation.note(inputs.time.now, orders.began, orders.fired, orders.firing)
        self._seen = Situation(inputs, estimate, seen.verdicts)
        sequencing.note(orders.began, orders.heated_enough, self._seen)
        self._follow_states()
        self._idle.begin(self._seen, sequencing.wants)

    def _follow_states(self) -> None:
        seen, time, bounds = self._seen, self._seen.inputs.time, self._seen.estimate.bounds
        for row, before, after in self._sequencing.take_changes():
            wants = self._sequencing.wants
            air_held_back = max(wants.promised_until[row] - time.uptime, 0.0)
            self._sequencing.take(self._diagnosis.follow(row, before, after, time, bounds, air_held_back))
            self._reporter.state_changed(row, before, after, seen)
            if after == State.CLAMPED == wants.state[row]:
                self._reporter.at_rest(self.params.mask([row]), bounds)

    def _report_cancelled(self, which: Flags) -> None:
        wants = self._sequencing.wants
        results = self._interlocks.release_results(self._seen, wants)
        for row in np.flatnonzero(which).tolist():
            result = Result(results[row])
            text = f"The release was cancelled. {explain(row, result, wants)}"
            self._reporter.cancelled(row, Outcome(result, text))

    def report(self) -> tuple[Snapshot, list[Event]]:
        """The snapshot after the last step, and what has happened since the last report."""
        seen = self._seen
        if not self._shown:
            wants, self._shown = self._sequencing.wants, True
            results, needs_release = (
                self._interlocks.release_results(seen, wants),
                self._sequencing.needs_release(seen),
            )
            columns = self._status.columns(seen, wants, self._orders, results, needs_release)
            self._reporter.show(columns | {"time_to_clamped_s": self._waits.to_clamped(seen, wants)}, wants)
        return self._reporter.report(seen.inputs.time.now, self._heartbeat)

    def would_release(self, request: Request) -> list[str]:
        """The clamps on which this request would start a release. Those must be recorded first."""
        if request.command != Command.UNCLAMP or self._refusal(request):
            return []
        return self._to_release(request)

    def submit(self, request: Request, recorded: list[str]) -> Outcome:
        """The one way in for commands. `recorded` names the clamps whose release is in the journal."""
        if refusal := self._refusal(request):
            return self.refuse(request, *refusal)
        command = Command(request.command)
        if command == Command.UNCLAMP and not set(self._to_release(request)) <= set(recorded):
            return self.refuse(request, Result.NOT_RECORDED, "A member closed meanwhile. Give Unclamp again.")
        outcome = Outcome(
            Result.ACCEPTED, f"{command.name.title()} accepted.", self._carry_out(command, request)
        )
        return self._reporter.answered(request, outcome)

    def refuse(self, request: Request, result: Result, text: str) -> Outcome:
        return self._reporter.answered(request, Outcome(result, text))

    def _refusal(self, request: Request) -> tuple[Result, str] | None:
        if refusal := self.ownership.refusal(request):
            return refusal
        if request.command == Command.UNCLAMP:
            self._seen = Situation(self._inputs.reread_permits(), self._seen.estimate, self._seen.verdicts)
            self._commanded = True
        return self._interlocks.refusal(request, self._seen, self._sequencing.wants)

    def _to_release(self, request: Request) -> list[str]:
        closed = self._sequencing.needs_release(self._seen)
        return [self.params.names[row] for row in self.params.target(request.target).members if closed[row]]

    def _carry_out(self, command: Command, request: Request) -> float:
        """Returns about how long it will take."""
        seen, target = self._seen, self.params.target(request.target)
        if command == Command.CLAMP and self._sequencing.wants.states_of(target) <= {
            State.CLAMPED,
            State.EMPTY,
        }:
            return 0.0
        self._commanded = True
        in_order = self._sequencing.carry_out(command, target, request.seconds or math.inf, seen)
        wants, rows = self._sequencing.wants, list(target.members)
        if command == Command.UNCLAMP:
            return float(self._waits.to_open(seen, wants, self._orders)[rows].max())
        waits = self._waits.to_clamped(seen, wants)[rows]
        return float(waits.sum() if in_order else waits.max())

    def begin_trial(self, row: int, air: bool) -> None:
        """For calibration: release even with a dose that may not open the clamp, and perhaps with no air."""
        self._sequencing.begin_trial(row, air)

    @property
    def on_trial(self) -> Flags:
        return self._sequencing.wants.on_trial

    def begin_stop(self) -> None:
        """End all heating, refuse releases, and bleed the banks."""
        self._sequencing.stop(self._seen)
        self._commanded = True

    @property
    def bled(self) -> bool:
        """No bank that can be seen and bled holds a charge."""
        hopeless = self._sequencing.wants.has(Trouble.CHARGER_STUCK_ON.bit | Trouble.BLEED_FAILED.bit)
        return not some((self._voltage() > SAFE_VOLTAGE) & ~hopeless)

    def charged_banks(self) -> list[str]:
        """Those that are not known to be bled."""
        params, voltage = self.params, self._voltage()
        unsafe = params.has_bank & ~(voltage <= SAFE_VOLTAGE + params.voltage.error)
        return [params.names[row] for row in np.flatnonzero(unsafe)]

    def _voltage(self) -> Floats:
        return np.where(self._seen.inputs.link.fresh, self._seen.inputs.voltage.value, np.nan)

    def end_stop(self) -> None:
        """Leave word for the next start of every element that is known to be past its last heat."""
        bounds, clamped = self._seen.estimate.bounds, self._sequencing.wants.among(State.CLAMPED)
        self._reporter.at_rest(self._seen.inputs.drive.settled & bounds.gripping | clamped, bounds)
