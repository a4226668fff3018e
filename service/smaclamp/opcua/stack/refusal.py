"""How a service says no."""

from typing import TypeVar

from asyncua import ua

T = TypeVar("T")
Status = ua.StatusCodes


class Refusal(Exception):
    """A service, or one of its operations, ends with this status code."""

    def __init__(self, code: int, reason: str = "") -> None:
        self.code, self.status = code, ua.StatusCode(code)
        super().__init__(reason or self.status.name)


def counted(operations: list[T] | None, most: int) -> list[T]:
    """A request's operations, if it has some and not too many."""
    if not operations:
        raise Refusal(Status.BadNothingToDo)
    if len(operations) > most:
        raise Refusal(Status.BadTooManyOperations)
    return operations
