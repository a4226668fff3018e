"""deploy/linuxcnc in LinuxCNC's simulator, with mb2hal talking to the service. The plant's truth judges."""

import signal

from smaclamp.config.reader import load
from tests.deploy.examples import edit, patient_mill_cell
from tests.interop.isolation import isolated, needs
from tests.interop.workshop import Workshop
from tests.support.processes import until

pytestmark = needs("linuxcnc-uspace", "linuxcnc", "mb2hal")


class Mill(Workshop):
    def __init__(self, tmp_path, start):
        super().__init__(tmp_path, "linuxcnc")
        # No screen, and timeouts that a busy computer keeps.
        edit(
            self.folder / "mill.ini",
            ("DISPLAY = axis", "DISPLAY = dummy"),
            ("HEARTBEAT_TIMEOUT = 0.5", "HEARTBEAT_TIMEOUT = 2"),
            ("HEARTBEAT_RECOVERY = 0.6", "HEARTBEAT_RECOVERY = 2.1"),
            ("ANSWER_TIMEOUT = 2", "ANSWER_TIMEOUT = 6"),
            ("PERMIT_TIMEOUT = 10", "PERMIT_TIMEOUT = 5"),
        )
        self.cell = patient_mill_cell(tmp_path)
        self.clamps = {clamp.name: clamp for clamp in load(self.cell).clamps}
        self.plant = start("sim", self.cell)
        self.service = start("run", self.cell)
        self.launch("linuxcnc", "-r", "mill.ini", ready="DUMMY DISPLAY")
        self.ask("switch_on")
        self.wait_for("all-clamped")

    def holds(self, name):
        return self.plant.truth(name)["force_n"] >= self.clamps[name].min_force_n

    def is_clear(self, name):
        return self.plant.truth(name)["gap_mm"] >= self.clamps[name].clearance_mm

    def finish(self, watch=lambda: None):
        """Waits for the end of a line or a program, and returns its error messages."""
        until(lambda: watch() or self.ask("status")["idle"], lambda: self.ask("status"))
        return "\n".join(self.ask("status")["errors"])

    def do(self, line):
        self.ask("mdi", line)
        return self.finish()


@isolated
def test_m_codes_take_the_vise_through_a_cycle_and_the_spindle_waits_for_it(tmp_path, start):
    mill = Mill(tmp_path, start)
    assert mill.holds("vise")

    assert not mill.do("M11")
    assert mill.is_clear("vise")
    assert mill.holds("drawbar")

    assert not mill.do("M3 S3000")
    assert mill.ask("read", "spindle-inhibit", "spindle-run", "spindle-command") == [True, False, 0]

    def spindle_never_outruns_the_grip():
        loose = not mill.holds("vise")
        # The force only rises here. So a spindle that turned before a loose reading turned too early.
        assert not (turned.pop() and loose)
        turned.append(mill["spindle-command"] > 0)

    turned = [False]
    mill.ask("mdi", "M10")
    assert not mill.finish(spindle_never_outruns_the_grip)
    assert mill.holds("vise")
    mill.wait_for("spindle-rpm", 3000)

    pulses = mill.plant.truth("vise")["pulses"]
    assert "no permit" in mill.do("M11")
    assert "no clamp has that P" in mill.do("M10 P7")
    assert mill.holds("vise")
    assert mill.plant.truth("vise")["pulses"] == pulses


@isolated
def test_a_program_loads_a_part_changes_the_tool_and_cuts(tmp_path, start):
    mill, seen = Mill(tmp_path, start), set()

    def watch():
        for name, true in [
            ("vise-open", lambda: mill.is_clear("vise")),
            ("tool-swap", lambda: mill.is_clear("drawbar") and mill["spindle-rpm"] == 0),
            ("spindle-run", lambda: mill.holds("vise") and mill.holds("drawbar")),
        ]:
            # The signal is read on both sides of the truth, so that it was on when the truth was taken.
            if mill[name] and (verdict := true(), mill[name])[1]:
                assert verdict, name
                seen.add(name)

    mill.ask("run", "/tmp/part.ngc")
    until(lambda: not mill.ask("status")["idle"])
    assert not mill.finish(watch)
    assert seen == {"vise-open", "tool-swap", "spindle-run"}
    status = mill.ask("status")
    assert (status["tool"], round(status["x"], 3)) == (1, 20)

    # A change with the spindle turning stops it first. T0 ends with the drawbar closed on nothing.
    assert not mill.do("M3 S3000")
    mill.wait_for("spindle-rpm", 3000)
    mill.ask("mdi", "T0 M6")
    mill.wait_for("tool-swap")
    assert mill["spindle-rpm"] == 0
    mill.plant.simulator("PUT", "/clamps/drawbar/faults/no_workpiece")
    assert not mill.finish()
    assert mill.ask("read", "drawbar-empty", "drawbar-clamped", "spindle-inhibit") == [True, False, True]


@isolated
def test_a_heartbeat_that_stands_still_takes_clamped_away_and_stops_the_machine(tmp_path, start):
    mill = Mill(tmp_path, start)
    assert not mill.do("M3 S3000")
    mill.wait_for("spindle-rpm", 3000)

    mill.service.process.send_signal(signal.SIGSTOP)
    mill.wait_for("all-clamped", False)
    assert mill["smaclamp.vise.flags.int"] & 1, "mb2hal should still show the old flag"
    until(lambda: not mill.ask("status")["on"])
    mill.service.process.send_signal(signal.SIGCONT)

    mill.wait_for("smaclamp-alive")
    mill.wait_for("spindle-rpm", 0)
    assert not mill.ask("status")["on"]
    assert not mill["spindle-run"]


@isolated
def test_a_fault_or_silence_aborts_the_m_code_and_m12_resets(tmp_path, start):
    mill = Mill(tmp_path, start)
    mill.plant.simulator("PUT", "/clamps/vise/faults/sensor_open")
    mill.wait_for("vise-clamped", False)
    assert "has a fault" in mill.do("M11")
    mill.plant.simulator("DELETE", "/clamps/vise/faults/sensor_open")
    until(lambda: not mill.do("M12"))
    assert not mill.do("M10")
    assert mill.holds("vise")
    assert mill.plant.truth("vise")["pulses"] == 0

    mill.service.stop()
    assert "does not answer" in mill.do("M11")
    assert mill.ask("read", "vise-command", "all-clamped") == [0, False]
