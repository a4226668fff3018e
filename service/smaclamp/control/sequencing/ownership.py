"""Who may command each clamp and fixture."""

from smaclamp.control.parameters import Parameters
from smaclamp.domain.messages import Master, Request
from smaclamp.domain.states import Result


class Ownership:
    def __init__(self, params: Parameters) -> None:
        self._params = params
        lists = [c.masters for c in params.clamps] + [f.masters for f in params.config.fixtures]
        self._masters = [{master.casefold() for master in masters} for masters in lists]
        self._owners: dict[str, Master] = {}

    def claim(self, name: str, master: Master) -> bool:
        if self._barred(name, master) or self._rival(name, master):
            return False
        self._owners[name] = master
        return True

    def disown(self, name: str) -> None:
        self._owners.pop(name, None)

    def owner(self, name: str) -> Master | None:
        return self._owners.get(name)

    def refusal(self, request: Request) -> tuple[Result, str] | None:
        master = request.master
        if not request.authorised:
            return Result.NOT_ALLOWED, f"{master} has no right to give commands. Check its role or address."
        if barred := self._barred(request.target, master):
            return Result.NOT_ALLOWED, f'{master} is not among the masters of "{barred}". Add it there.'
        if rival := self._rival(request.target, master):
            return Result.OWNED, f'"{rival[0]}" is owned by {rival[1]}. Wait until its lock ends.'
        return None

    def _barred(self, name: str, master: Master) -> str | None:
        """The first of a target and its members whose list of masters leaves this one out."""
        params, spellings = self._params, {master.face, str(master).casefold()}
        for index in (params.index_of[name], *params.target(name).members):
            if self._masters[index] and not self._masters[index] & spellings:
                return params.targets[index].name
        return None

    def _rival(self, name: str, master: Master) -> tuple[str, Master] | None:
        members = set(self._params.target(name).members)
        for owned, owner in self._owners.items():
            if owner != master and members.intersection(self._params.target(owned).members):
                return owned, owner
        return None
