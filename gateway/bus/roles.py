"""What each role may ask, and how the record names someone who asks through another."""

from gateway.bus.requests import MAX_NAME_LENGTH, Acquire, CommandRequest, Request, Role

_RANK: dict[Role, int] = {"observer": 0, "operator": 1, "admin": 2}
_ROLE_NEEDED: dict[str, Role] = {
    "acquire": "operator",
    "renew": "operator",
    "release": "operator",
    "cancel": "operator",
    "a command under a lease": "operator",
    "take": "admin",
    "reset": "admin",
    "reload": "admin",
}


def privilege(request: Request) -> tuple[str, Role]:
    """What the request does, and the least role that may do it.

    A command with no lease is open to all, since a worker then runs only a query.
    """
    action = request.op
    if isinstance(request, Acquire) and request.take:
        action = "take"
    elif isinstance(request, CommandRequest) and request.lease:
        action = "a command under a lease"
    return action, _ROLE_NEEDED.get(action, "observer")


def suffices(role: Role, needed: Role) -> bool:
    return _RANK[role] >= _RANK[needed]


def via(client: str, relay: str) -> str:
    """A long name is cut, so that it cannot push the relay's out of the record."""
    if not client or client == relay:
        return relay
    ending = f" via {relay}"
    if len(client) + len(ending) <= MAX_NAME_LENGTH:
        return client + ending
    # From its middle: the end may name an earlier relay.
    half = max(MAX_NAME_LENGTH - len(ending) - 1, 2) // 2
    return f"{client[:half]}…{client[-half:]}{ending}"[-MAX_NAME_LENGTH:]
