import shutil
from contextlib import AsyncExitStack

import aiohttp
import pytest
from playwright.async_api import async_playwright, expect

from smaclamp import web
from smaclamp.access.accounts import Account, hash_password, write_accounts
from smaclamp.journal import open_journal
from smaclamp.modbus import RegisterMap
from tests.support.bench import Bench
from tests.support.cells import cell_of, clamp_like
from tests.support.processes import PATIENCE

PASSWORD = "correct horse"
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


class Site:
    """The web face of a real cell on stepped time, with a real journal."""

    def __init__(self, bench, registers, url, client):
        self.bench, self.registers, self.url, self.client = bench, registers, url, client
        self.journal = bench.recorder

    async def ask(self, method, path, **options):
        """The status and the JSON of the reply."""
        async with self.client.request(method, self.url + path, **options) as reply:
            return reply.status, await reply.json()

    async def get(self, path, **options):
        status, content = await self.ask("GET", path, **options)
        assert status == 200, content
        return content

    async def command(self, command, name="vise", headers=None, **body):
        return await self.ask("POST", f"/api/clamps/{name}/{command}", json=body, headers=headers)

    async def try_login(self, name, password=PASSWORD, **options):
        return await self.ask("POST", "/api/login", json={"name": name, "password": password}, **options)

    async def log_in(self, name, **options):
        """The headers that carry the login."""
        status, content = await self.try_login(name, **options)
        assert status == 200, content
        return {"Authorization": f"Bearer {content['token']}"}

    def set_users(self, password=PASSWORD, **roles):
        hashed = hash_password(password)
        users = {name: Account(role=role, password_hash=hashed) for name, role in roles.items()}
        write_accounts(self.bench.config.cell.state_dir, users)
        return users

    async def events(self, kind):
        await self.journal.flush()
        return [event for event in await self.get("/api/events") if event["kind"] == kind]

    def fired(self):
        """Whether the plant's vise gets any pulse in the next half second."""
        self.bench.run(0.5)
        return self.bench.truth("vise")["pulses"] > 0


@pytest.fixture
async def open_site(tmp_path):
    """Keywords are sections of the configuration. The page needs no login unless `web` says so."""
    async with AsyncExitStack() as stack:

        async def opened(*clamps, **sections):
            sections["web"] = {"port": 0, "allow_anonymous": True} | sections.get("web", {})
            cell = {"state_dir": tmp_path, "scan_ms": 50}
            config = cell_of(*(clamps or [clamp_like("vise")]), cell=cell, **sections)
            journal = await stack.enter_async_context(open_journal(config))
            bench = Bench(config, recorder=journal).ready()
            registers = RegisterMap(bench.cell)
            addresses = await stack.enter_async_context(web.serve(bench.cell, None, registers))
            client = await stack.enter_async_context(aiohttp.ClientSession())
            return Site(bench, registers, addresses["web"], client)

        yield opened


@pytest.fixture
async def site(open_site):
    return await open_site()


@pytest.fixture
async def secured(open_site):
    site = await open_site(web={"allow_anonymous": False})
    site.users = site.set_users(ann="operator", otto="observer")
    return site


@pytest.fixture
async def page():
    """A tab in headless Chromium. A script error, or a request that leaves this computer, fails the test."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("needs Chromium on the PATH: apt-get install chromium")
    expect.set_options(timeout=PATIENCE * 1000)
    problems = []

    def watch(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:")):
            problems.append(request.url)

    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        context = await browser.new_context(viewport={"width": 1440, "height": 900})
        context.set_default_timeout(PATIENCE * 1000)
        context.on("request", watch)
        context.on("weberror", lambda event: problems.append(event.error))
        context.on("console", lambda line: "Content Security" in line.text and problems.append(line.text))
        yield await context.new_page()
        await browser.close()
    assert not problems
