"""deploy/plc/vise.clp in ClassicLadder, as a Modbus master of the service. The plant's truth judges."""

import signal

from smaclamp.config.reader import load
from smaclamp.domain.states import Result
from tests.deploy.examples import edit, patient_mill_cell
from tests.interop.isolation import isolated, needs
from tests.interop.workshop import Workshop
from tests.support.cells import demo_config
from tests.support.processes import Plc, until

pytestmark = [needs("linuxcnc-uspace", "halrun", "classicladder"), needs("xvfb xauth", "xvfb-run", "xauth")]

READY_TO_RELEASE = 1 << 2


class Ladder(Workshop):
    def __init__(self, tmp_path):
        super().__init__(tmp_path, "plc")
        # A heartbeat timeout of 2 s, which a busy computer keeps.
        edit(self.folder / "vise.clp", ("2,5,1\n2,6,0\n", "2,20,1\n2,21,0\n"))
        self.launch(
            "xvfb-run", "halrun", "-I", "vise.hal", typed="loadusr -w echo loaded\n", ready="loaded\n"
        )
        self.wait_for("clamped")

    def switch(self, name, value):
        self.ask("set_signal", name, value)


def cycle(ladder, plant, vise):
    ladder.switch("unclamp", 1)
    ladder.wait_for("open")
    assert plant.truth("vise")["gap_mm"] >= vise.clearance_mm
    assert ladder.ask("read", "clamped", "result") == [False, Result.ACCEPTED]

    ladder.switch("clamp", 1)
    ladder.wait_for("clamped")
    truth = plant.truth("vise")
    assert truth["force_n"] >= vise.min_force_n
    assert truth["pulses"] == 1, "a button that is still held must not ask again"
    assert ladder.ask("read", "open", "fault", "refused") == [False] * 3


@isolated
def test_the_ladder_cycles_the_demo_vise_and_loses_clamped_with_the_heartbeat(tmp_path, start):
    demo = start("demo", f"--state-dir={tmp_path / 'state'}")
    ladder = Ladder(tmp_path)
    cycle(ladder, demo, demo_config().clamps[0])

    demo.process.send_signal(signal.SIGSTOP)
    ladder.wait_for("alive", False)
    assert not ladder["clamped"]


@isolated
def test_the_ladder_gives_the_permit_and_a_refusal_is_not_kept(tmp_path, start):
    cell = patient_mill_cell(tmp_path)
    plant, _ = start("sim", cell), start("run", cell)
    ladder = Ladder(tmp_path)

    ladder.switch("unclamp", 1)
    ladder.wait_for("refused")
    assert ladder["result"] == Result.NO_PERMIT

    ladder.switch("permit", 1)
    with Plc(5020) as onlooker:
        until(lambda: onlooker.status(0)[1] & READY_TO_RELEASE)
        ladder.switch("unclamp", 0)
        # The ladder's heartbeat counts its scans. Let it see the button up.
        before = onlooker.read(6003, 1)[0]
        until(lambda: onlooker.read(6003, 1)[0] > before + 50)
    assert ladder["clamped"]
    assert plant.truth("vise")["pulses"] == 0
    cycle(ladder, plant, load(cell).clamps[0])
