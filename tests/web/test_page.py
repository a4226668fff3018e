"""The page in headless Chromium, on a cell whose time the test steps."""

import re

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer
from playwright.async_api import expect

from smaclamp.domain.messages import Master
from smaclamp.domain.states import Command, State
from tests.support.cells import clamp_like
from tests.web.browser import button, give, press

pytestmark = pytest.mark.slow

# Counts the canvas's blue pixels. Only data is drawn in blue.
INKED = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let count = 0;
  for (let at = 0; at < data.length; at += 4) count += data[at + 2] - data[at] > 60 && data[at + 3] > 200;
  return count;
}"""


async def tiles_now(page):
    """The names on the tiles that show at this instant, with no wait for the next poll."""
    return await page.locator(".tile:visible h3").all_text_contents()


async def test_unclamp_waits_for_confirmation_and_a_cycle_shows_throughout(page, site):
    bench, state = site.bench, page.locator(".status .state")
    await page.goto(site.url)
    await page.locator(".tile").click()
    await expect(state).to_have_text("Clamped")
    await press(page, "Unclamp…")
    await expect(page.get_by_role("dialog")).to_be_visible()
    await page.keyboard.press("Enter")  # Cancel has the focus.
    await expect(page.get_by_role("dialog")).to_be_hidden()
    assert not site.fired()

    assert await give(page, "Unclamp") == 200
    bench.wait_for("vise", State.OPEN)
    bench.run(1)
    await expect(state).to_have_text("Open")
    await expect(page.locator(".status")).to_contain_text(re.compile(r"at least \d\.\d\ss.*Held for 29\d\ss"))
    shown_gap = re.search(r"Gap (\S+)\smm", await page.locator(".schematic").text_content())
    assert float(shown_gap[1]) == pytest.approx(bench.truth("vise")["gap_mm"], abs=0.05)
    await expect(page.locator(".schematic g.moving").last).to_have_attribute("style", re.compile(r"X\(-\d\d"))

    assert await give(page, "Clamp") == 200
    await expect(page.locator(".progress")).to_have_text(re.compile(r"Clamped in \d+\.\d\ss"))
    bench.wait_for("vise", State.CLAMPED)
    await expect(state).to_have_text("Clamped")
    await site.journal.flush()
    await expect(page.locator(".wear")).to_contain_text("1 of about")
    await expect(page.locator(".events")).to_contain_text("Cooling → Clamped")
    await button(page, "Plot 1").click()
    await expect(page.locator(".plot-panel h2")).to_contain_text("Cycle 1")
    assert await page.locator("canvas").evaluate(INKED) > 5000
    await button(page, "3 min").click()
    assert await button(page, "3 min").get_attribute("aria-pressed") == "true"

    await page.locator("main").get_by_role("link", name="Registers").click()
    await expect(page.locator('[data-address="1012"] td').last).to_have_text("1")


async def test_the_overview_is_grey_until_there_is_trouble_and_says_what_blocks_a_release(page, site):
    tile = page.locator(".tile")
    await page.goto(site.url)
    await expect(tile).to_contain_text("Ready to release")
    site.bench.plant.permitted[:] = False
    site.bench.run(0.2)
    await expect(tile).to_contain_text("Release blocked: no permit")
    await expect(tile).to_have_attribute("data-tone", "normal")

    site.bench.plant.permitted[:] = True
    site.bench.inject("vise", "sensor_open", "bank_voltage")
    site.bench.run(1)
    await expect(tile).to_have_attribute("data-tone", "warning")
    await expect(tile).to_contain_text("The bank voltage reads out of range.")
    await expect(tile).to_contain_text("Release blocked: warning 38")
    await expect(tile.locator(".state")).to_have_text("Clamped")


async def test_a_stalled_scan_or_a_silent_service_takes_clamped_off_the_page(page, site):
    state, banner = page.locator(".status .state"), page.locator("#stale")
    await page.goto(f"{site.url}/#/clamp/vise")
    await expect(state).to_have_text("Clamped")

    held = []
    await page.route("**/api/live", lambda route: held.append(route))
    await expect(state).to_have_text("Unknown")
    await expect(banner).to_be_visible()
    await expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
    await expect(button(page, "Unclamp…")).to_be_disabled()
    await page.unroute_all(behavior="ignoreErrors")
    await expect(state).to_have_text("Clamped")

    site.bench.stall(2)
    await expect(banner).to_contain_text("its scan has stalled")
    await expect(state).to_have_text("Unknown")


async def test_64_clamps_fit_one_screen_and_a_tablet_and_reset_together(page, open_site):
    fixture = {"name": "pallet", "slot": 100, "members": ["vise0", "vise1"]}
    site = await open_site(*(clamp_like("vise", name=f"vise{n}") for n in range(64)), fixtures=[fixture])
    bench, tiles = site.bench, page.locator(".tile:visible")
    await page.set_viewport_size({"width": 1920, "height": 1000})
    await site.journal.flush()
    await page.goto(site.url)
    await expect(tiles).to_have_count(65)
    await expect(tiles.last).to_be_in_viewport(ratio=1)

    await page.set_viewport_size({"width": 768, "height": 1024})
    # Each view is known by something that the one before it lacks.
    for view, mark in {
        "clamp/pallet": ".status",
        "clamp/vise7": ".cycles .note",
        "registers": ".registers table",
        "events": ".events table",
        "": ".counters",
    }.items():
        await page.goto(f"{site.url}/#/{view}")
        await expect(page.locator(mark).first).to_be_visible()
        assert await page.evaluate("document.documentElement.scrollWidth") <= 768
    await page.get_by_role("searchbox").fill("VISE6")
    assert await tiles_now(page) == ["vise6", "vise60", "vise61", "vise62", "vise63"]
    await page.get_by_role("searchbox").clear()

    bench.inject("vise40", "fire_switch_stuck_off")
    bench.command("vise40", Command.UNCLAMP)
    bench.wait_for("vise40", State.FAULT)
    await button(page, "1 Fault").click()
    assert await tiles_now(page) == ["vise40"]
    for change in (bench.inject, bench.repair):
        for number in range(64):
            change(f"vise{number}", "io_offline")
        bench.run(1.5)
    await press(page, "Reset 63 link faults")
    await expect(button(page, "1 Fault")).to_be_visible()
    assert bench.state("vise40") == State.FAULT


async def test_names_and_texts_stay_text(page, open_site):
    markup = "<img src=x onerror=alert(1)><b>"
    site = await open_site(clamp_like("vise", name="тиски"))
    site.bench.command("тиски", Command.RESET, master=Master("opcua", markup))
    site.bench.cell.claim("тиски", Master("opcua", markup))
    site.bench.step()
    await site.journal.flush()
    await page.goto(site.url)
    await page.locator(".tile").click()
    await expect(page.locator("h1")).to_have_text("тиски")
    assert await give(page, "Clamp") == 409
    for place in (".events", ".aside", ".outcome"):
        await expect(page.locator(place)).to_contain_text(markup)
    assert await page.locator("main img").count() == 0


async def test_logging_in_and_out(page, secured):
    async def log_in(name, password="correct horse"):
        await page.get_by_label("Name").fill(name)
        await page.get_by_label("Password").fill(password)
        await button(page, "Log in").click()

    await page.goto(f"{secured.url}/#/clamp/vise")
    await log_in("ann", "wrong")
    await expect(page.locator(".login")).to_contain_text("The name or the password is wrong.")
    await log_in("otto")
    await expect(page.locator(".status .state")).to_have_text("Clamped")
    await expect(button(page, "Unclamp…")).to_be_disabled()
    await button(page, "Log out").click()
    await log_in("ann")
    assert await give(page, "Unclamp") == 200
    assert secured.fired()
    secured.set_users()
    await expect(page.locator(".login")).to_contain_text("There are no users yet.")


async def test_the_page_of_another_server_opens_no_clamp(page, site):
    async def blank(request):
        return web.Response(text="<!doctype html><title>other</title>", content_type="text/html")

    other = web.Application()
    other.router.add_get("/", blank)
    async with TestServer(other, host="127.0.0.1") as server:
        await page.goto(str(server.make_url("/")))
        outcomes = await page.evaluate(
            """async url => (await Promise.allSettled([
              fetch(url, { method: "POST", mode: "no-cors", body: "{}" }),
              fetch(url, { method: "POST", headers: { "Content-Type": "application/json" }, body: "{}" }),
            ])).map(each => each.status)""",
            f"{site.url}/api/clamps/vise/unclamp",
        )
    # The first reaches the service; the second fails its preflight.
    assert outcomes == ["fulfilled", "rejected"]
    assert not site.fired()
