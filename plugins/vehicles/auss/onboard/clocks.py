"""A time of day that can be set."""

from gateway.sdk import Station

DAY_S = 86_400


class DayClock:
    def __init__(self, station: Station) -> None:
        self._station, self._midnight = station, station.now

    @property
    def seconds(self) -> float:
        return (self._station.now - self._midnight) % DAY_S

    @property
    def time(self) -> tuple[int, int, int]:
        minutes, second = divmod(int(self.seconds), 60)
        return *divmod(minutes, 60), second

    def set(self, hour: int, minute: int, second: int) -> None:
        self._midnight = self._station.now - (3600 * hour + 60 * minute + second)

    def __str__(self) -> str:
        return "{:02}:{:02}:{:02}".format(*self.time)
