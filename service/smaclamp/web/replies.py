"""JSON in and out. Every error is `{"error": text}`."""

from typing import Any, TypeVar

from aiohttp import web
from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import to_json


class Refusal(Exception):
    """A request that will not be served. The text gives the cause and the remedy."""

    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


AnyBody = TypeVar("AnyBody", bound=Body)


def reply(content: Any, status: int = 200) -> web.Response:
    """JSON has no NaN, so a value that does not apply is null."""
    body = to_json(content, inf_nan_mode="null")
    return web.Response(body=body, status=status, content_type="application/json")


async def read_body(request: web.Request, model: type[AnyBody]) -> AnyBody:
    try:
        return model.model_validate_json(await request.read() or b"{}")
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the body"
        keys = ", ".join(model.model_fields)
        raise Refusal(400, f"{place}: {first['msg']}. Send a JSON object; its keys are {keys}.") from None
