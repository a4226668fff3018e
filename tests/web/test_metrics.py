import re
import shutil
import subprocess

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from smaclamp.domain.states import Command, State
from tests.support.cells import ROOT


async def exposition(site):
    async with site.client.get(f"{site.url}/metrics", raise_for_status=True) as reply:
        return await reply.text()


async def scrape(site):
    """Values by metric name, followed by the labels' values in the order of the labels' names."""
    families = text_string_to_metric_families(await exposition(site))
    samples = [sample for family in families for sample in family.samples]
    return {(each.name, *(value for _, value in sorted(each.labels.items()))): each.value for each in samples}


def cycle_then_fault(bench):
    times = bench.open("vise"), bench.close("vise")
    bench.ready().inject("vise", "fire_switch_stuck_off")
    bench.command("vise", Command.UNCLAMP)
    bench.wait_for("vise", State.FAULT)
    return times


async def test_metrics_follow_cycles_faults_and_commands(site):
    before = await scrape(site)
    assert before["smaclamp_state", "vise", "clamped"] == 1
    assert before["smaclamp_faults_total", "vise"] == before["smaclamp_link_errors_total", "io"] == 0
    true_force = site.bench.truth("vise")["force_n"]
    assert before["smaclamp_force_newtons", "vise"] == pytest.approx(true_force, abs=20)

    release_s, clamp_s = cycle_then_fault(site.bench)
    await site.command("unclamp")
    site.bench.cell.scan(lateness=0.25)
    site.bench.cell.health.link_errors["io"] = 3
    after = await scrape(site)
    assert (after["smaclamp_state", "vise", "clamped"], after["smaclamp_state", "vise", "fault"]) == (0, 1)
    assert after["smaclamp_release_seconds_sum", "vise"] == pytest.approx(release_s, abs=0.11)
    assert after["smaclamp_clamp_seconds_sum", "vise"] == pytest.approx(clamp_s, abs=0.11)
    assert after["smaclamp_clamp_seconds_count", "vise"] == after["smaclamp_faults_total", "vise"] == 1
    assert after["smaclamp_trouble", "vise", "fault", "no_discharge"] == 1
    assert after["smaclamp_commands_total", "unclamp", "web", "faulted"] == 1
    assert after["smaclamp_scan_lateness_seconds", "max"] == 0.25
    assert after["smaclamp_scan_lateness_seconds", "median"] == 0
    assert after["smaclamp_link_errors_total", "io"] == 3


async def test_a_stalled_scan_fails_the_health_check_and_gives_no_old_readings(site):
    assert await site.ask("GET", "/healthz") == (200, {"scan": "running"})
    site.bench.stall(2)
    assert await site.ask("GET", "/healthz") == (503, {"scan": "stalled"})
    values = await scrape(site)
    assert (values["smaclamp_scan_stalled",], values["smaclamp_clamped", "vise"]) == (1, 0)
    assert ("smaclamp_force_newtons", "vise") not in values
    site.bench.cell.scan()
    assert (await site.ask("GET", "/healthz"))[0] == 200


async def test_the_alerts_and_the_manual_name_the_metrics_that_exist(site):
    cycle_then_fault(site.bench)
    served = {name for name, *_ in await scrape(site) if name.startswith("smaclamp_")}
    (group,) = yaml.safe_load((ROOT / "deploy/prometheus/alerts.yml").read_text())["groups"]
    alerted = {name for rule in group["rules"] for name in re.findall(r"smaclamp_\w+", rule["expr"])}
    assert alerted
    assert alerted <= served
    documented = set(re.findall(r"`(smaclamp_\w+)`", (ROOT / "docs/deployment.md").read_text("utf-8")))
    assert documented == {re.sub("_(bucket|count|sum)$", "", name) for name in served}


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool: apt-get install prometheus")
async def test_prometheus_finds_no_fault_with_the_exposition(site):
    cycle_then_fault(site.bench)
    text = await exposition(site)
    lint = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, text=True)
    assert lint.returncode == 0, lint.stderr
