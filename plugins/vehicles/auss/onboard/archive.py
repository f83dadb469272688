"""Data that has been queued for the uplink, kept so that the surface can ask for it again."""

from collections.abc import Callable, Sequence

from ..protocol import KEPT_IMAGES, Piece, Uplink
from .modem import Modem, Parcel

KEPT = {"I": KEPT_IMAGES, "R": 4}


class Archive:
    def __init__(self, modem: Modem) -> None:
        self._modem = modem
        self._shelves: dict[str, dict[int, list[Parcel]]] = {kind: {} for kind in KEPT}

    def keep(self, kind: str, number: int, packets: Sequence[Callable[[], Uplink]]) -> list[Parcel]:
        shelf = self._shelves[kind]
        shelf[number] = [Parcel(make) for make in packets]
        parcels = shelf[number]
        if len(shelf) > KEPT[kind]:
            del shelf[next(iter(shelf))]
        return parcels

    def resend(self, pieces: Sequence[Piece]) -> list[Piece]:
        """They go ahead of all other data. Returns those that are no longer kept."""
        gone, found = [], list[Parcel]()
        for piece in pieces:
            parcels = self._shelves[piece.kind].get(piece.number, [])
            if piece.packet is not None:
                parcels = parcels[piece.packet : piece.packet + 1]
            found += parcels
            if not parcels:
                gone.append(piece)
        queue = list(dict.fromkeys([*found, *self._modem.data]))
        self._modem.data.clear()
        self._modem.data.extend(queue)
        return gone
