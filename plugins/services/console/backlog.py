"""What waits for one browser. A slow one loses old events, and costs bounded memory."""

from collections import OrderedDict, deque

from gateway.sdk.bus import Event

MAX_EVENTS = 500
MAX_TOPICS = 4000


class Backlog:
    def __init__(self) -> None:
        self._safety: deque[Event] = deque(maxlen=MAX_EVENTS)  # Apart, so nothing crowds them out.
        self._others: deque[Event] = deque(maxlen=MAX_EVENTS)
        self._telemetry: OrderedDict[str, Event] = OrderedDict()

    def add(self, event: Event) -> None:
        if event.subject.startswith("telemetry/"):
            self._telemetry[event.topic] = event
            if len(self._telemetry) > MAX_TOPICS:
                self._telemetry.popitem(last=False)
        else:
            (self._safety if event.subject == "safety" else self._others).append(event)

    def take(self) -> Event | None:
        if queue := self._safety or self._others:
            return queue.popleft()
        return self._telemetry.popitem(last=False)[1] if self._telemetry else None
