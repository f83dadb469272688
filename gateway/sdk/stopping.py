"""What a driver is told of a stop, and what it answers about the vehicle."""

from typing import Literal, NamedTuple


class StopOrder(NamedTuple):
    """A stop that has been written to the vehicle."""

    since: float
    """When it was first written, on the driver's clock. Only later reports are evidence."""
    hard: bool
    """It is an e-stop."""
    commands: frozenset[str]
    """The moving commands since the vehicle last showed rest. After a restart, all that it has."""


class Evidence(NamedTuple):
    """What the vehicle has shown since a stop. `detail` says it in words for the operator."""

    verdict: Literal["stopped", "moving", "unclear", "unobservable"]
    """`moving`: it is seen to drive. `unclear`: it has yet to show either. `unobservable`: it has
    no way to show anything."""
    detail: str
