"""The service's page and the simulator's panel together, on the real programs."""

import asyncio
import re
import signal
import subprocess

import pytest
from playwright.async_api import expect

from tests.deploy.starter import Ports
from tests.support.processes import PATIENCE, SMACLAMP
from tests.web.browser import button, give

pytestmark = pytest.mark.slow


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "cell.toml"
    subprocess.run([*SMACLAMP, "init", path], check=True)
    Ports().settle(path)
    return path


async def toggle(panel, name, pressed):
    await button(panel, name).click()
    await expect(button(panel, name)).to_have_attribute("aria-pressed", str(pressed).lower())


async def test_a_cycle_a_fault_a_reset_and_a_stop(page, config, start):
    simulator, service = start("sim", config, "--sim-port=0"), start("run", config)
    panel, state = await page.context.new_page(), page.locator(".status .state")
    await panel.goto(simulator.addresses["simulator"])
    await page.goto(f"{service.addresses['web']}/#/clamp/vise")
    await expect(page.locator(".progress")).to_have_text("Ready to release")

    await button(panel, "Run").click()
    await expect(page.locator(".aside")).to_contain_text("Release blocked: the release permit is off")
    await button(panel, "Stop").click()
    await expect(page.locator(".progress")).to_have_text("Ready to release")

    assert await give(page, "Unclamp") == 200
    await expect(state).to_have_text("Open")
    assert simulator.truth("vise")["gap_mm"] >= 0.7
    assert await give(page, "Clamp") == 200
    await expect(state).to_have_text("Clamped")
    assert simulator.truth("vise")["force_n"] >= 1700

    await toggle(panel, "sensor open", pressed=True)
    await expect(state).to_have_text("Fault")
    await expect(page.locator(".status")).to_contain_text("Check its cable")
    assert await give(page, "Reset") == 409
    await expect(page.locator(".outcome")).to_contain_text("The cause is still there")
    await toggle(panel, "sensor open", pressed=False)
    async with asyncio.timeout(PATIENCE):
        while await give(page, "Reset") != 200:  # The service takes a scan or two to see the repair.
            pass
    await expect(state).to_have_text("Clamped")

    service.process.send_signal(signal.SIGSTOP)
    await expect(state).to_have_text("Unknown")
    service.process.send_signal(signal.SIGCONT)
    await expect(page.locator("#stale")).to_be_hidden()
    assert service.stop() == 0
    await expect(state).to_have_text("Unknown")
    await expect(page.locator("#stale")).to_contain_text("The service does not answer.")
    await expect(panel.locator("#alone")).to_be_visible()
    simulator.stop()
    await expect(panel.locator("#problem")).to_have_text("The simulator does not answer.")


async def test_the_demo_links_to_a_panel_that_shows_the_truth_and_steers_part_and_clock(page, start_demo):
    demo = start_demo()
    await page.goto(demo.addresses["web"])
    async with page.context.expect_page() as opened:
        await page.get_by_role("link", name="Simulator").click()
    panel = await opened.value
    strap = panel.locator("tbody", has=button(panel, "strap"))
    real, believed = (strap.locator(f"tr.{row} .number").first for row in ("truth", "service"))
    await expect(believed).to_have_text(re.compile(r"1\d{3} N"))

    await button(panel, "drawbar").click()
    await button(panel, "Remove the part").click()
    await expect(button(panel, "Put the part back")).to_be_visible()
    assert (demo.truth("drawbar")["faults"], demo.truth("vise")["faults"]) == (["no_workpiece"], [])

    await button(panel, "5×").click()
    await expect(page.locator("#link")).to_have_text("Live at 5×")
    await button(panel, "Pause").click()
    await expect(page.locator("#link")).to_have_text("Paused")
    truth = demo.truth("strap")
    await expect(real).to_have_text(f"{truth['force_n']:.0f} N")
    assert demo.truth("strap")["time_s"] == truth["time_s"]
