"""The simulator's own channel: the truth, faults, the machine and the clock, as JSON over HTTP."""

import mimetypes
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TypeVar

from aiohttp import ClientError, ClientSession, ClientTimeout, web
from aiohttp.typedefs import Handler
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from smaclamp.errors import UserError
from smaclamp_sim.faults import FAULTS
from smaclamp_sim.iomodule import IoModule
from smaclamp_sim.rig import Rig

HOST = "127.0.0.1"
PANEL = Path(__file__).parent / "panel"
RIG = web.AppKey("rig", Rig)
routes = web.RouteTableDef()


class Refusal(Exception):
    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True)


class Machine(Body):
    spindle_rpm: float = Field(ge=0, le=30000)


class ClockChange(Body):
    speed: float | None = Field(None, ge=0.1, le=20)
    paused: bool | None = None


B = TypeVar("B", bound=Body)


async def _body(request: web.Request, model: type[B]) -> B:
    try:
        return model.model_validate_json(await request.read())
    except ValidationError as error:
        causes = "; ".join(f"{'.'.join(map(str, e['loc'])) or 'body'}: {e['msg']}" for e in error.errors())
        raise Refusal(400, f"{causes}. Send a JSON object with {' or '.join(model.model_fields)}.") from None


def _clamp(request: web.Request) -> tuple[IoModule, int]:
    clamps = request.app[RIG].clamps
    if request.match_info["name"] not in clamps:
        raise Refusal(404, f"There is no such clamp. Use one of: {', '.join(clamps)}.")
    module, row = clamps[request.match_info["name"]]
    module.catch_up()
    return module, row


@web.middleware
async def _guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Only a page of this very server may steer it through a browser."""
    try:
        own = request.url.host in (HOST, "localhost")
        if not own or request.headers.get("Origin", f"http://{request.host}") != f"http://{request.host}":
            raise Refusal(403, f"The request comes from another site. Open the panel at {HOST}.")
        return await handler(request)
    except Refusal as refusal:
        return web.json_response({"error": str(refusal)}, status=refusal.status)


@routes.get("/clamps")
async def _all_truths(request: web.Request) -> web.Response:
    rig = request.app[RIG]
    rig.catch_up()
    return web.json_response({name: module.plant.truth(row) for name, (module, row) in rig.clamps.items()})


@routes.get("/clamps/{name}")
async def _truth(request: web.Request) -> web.Response:
    module, row = _clamp(request)
    return web.json_response(module.plant.truth(row))


@routes.put("/clamps/{name}/faults/{fault}")
@routes.delete("/clamps/{name}/faults/{fault}")
async def _fault(request: web.Request) -> web.Response:
    (module, row), fault = _clamp(request), request.match_info["fault"]
    if fault not in FAULTS:
        raise Refusal(404, f"There is no such fault. Use one of: {', '.join(FAULTS)}.")
    try:
        if request.method == "PUT":
            module.plant.faults.inject(row, fault, request.query.get("sensor") or None)
        else:
            module.plant.faults.clear(row, fault)
    except ValueError as error:
        raise Refusal(409, str(error)) from None
    return web.json_response(module.plant.truth(row))


@routes.get("/machine")
@routes.put("/machine")
async def _machine(request: web.Request) -> web.Response:
    rig = request.app[RIG]
    if request.method == "PUT":
        rig.run_spindle((await _body(request, Machine)).spindle_rpm)
    return web.json_response({"spindle_rpm": rig.spindle_rpm})


@routes.get("/clock")
@routes.put("/clock")
async def _clock(request: web.Request) -> web.Response:
    rig = request.app[RIG]
    if request.method == "PUT":
        change = await _body(request, ClockChange)
        if not rig.announce_clock:
            raise Refusal(
                409, "The service keeps real time, so the plant must too. Use `smaclamp demo` for this."
            )
        await rig.set_clock(change.speed or rig.speed, rig.paused if change.paused is None else change.paused)
    rig.catch_up()
    time = next(iter(rig.modules.values())).plant.time
    adjustable = rig.announce_clock is not None
    return web.json_response(
        {"time_s": time, "speed": rig.speed, "paused": rig.paused, "adjustable": adjustable}
    )


@routes.get("/links")
async def _links(request: web.Request) -> web.Response:
    return web.json_response({"service": request.app[RIG].service_url})


@routes.get("/estimates")
async def _estimates(request: web.Request) -> web.Response:
    """What the service believes, for the panel to show beside the truth."""
    if url := request.app[RIG].service_url:
        try:
            async with (
                ClientSession(timeout=ClientTimeout(total=2), raise_for_status=True) as session,
                session.get(f"{url}/api/clamps") as reply,
            ):
                return web.Response(body=await reply.read(), content_type="application/json")
        except (ClientError, TimeoutError):
            pass
    raise Refusal(404, "No service shows its estimates here. Start one whose web page needs no login.")


@routes.get("/")
async def _panel(request: web.Request) -> web.FileResponse:
    return web.FileResponse(PANEL / "index.html")


@asynccontextmanager
async def serve(rig: Rig, port: int) -> AsyncIterator[str]:
    mimetypes.add_type(
        "text/javascript", ".js"
    )  # Windows may say otherwise, and browsers then refuse modules
    app = web.Application(middlewares=[_guard])
    app[RIG] = rig
    app.add_routes(routes)
    app.router.add_static("/", PANEL)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, HOST, port).start()
        except OSError:
            raise UserError(
                f"The simulator's port {port} is in use or forbidden. Give another --sim-port."
            ) from None
        yield f"http://{HOST}:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()
