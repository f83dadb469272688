"""What waits for one browser. A slow one loses old events, and costs bounded memory."""

from collections import OrderedDict, deque

from gateway.sdk.bus import Event

MAX_EVENTS = 500
MAX_TOPICS = 4000
MAX_PICTURES = 16


class Backlog:
    def __init__(self) -> None:
        self._safety: deque[Event] = deque(maxlen=MAX_EVENTS)  # Apart, so nothing crowds them out.
        self._others: deque[Event] = deque(maxlen=MAX_EVENTS)
        self._telemetry: OrderedDict[str, Event] = OrderedDict()
        self._pictures: OrderedDict[tuple[str, str], Event] = OrderedDict()

    def add(self, event: Event) -> None:
        if event.subject == "telemetry/picture":  # Each name is another picture.
            self._pictures[event.topic, str(event.data.get("name"))] = event
            if len(self._pictures) > MAX_PICTURES:
                self._pictures.popitem(last=False)
        elif event.subject.startswith("telemetry/") and event.subject != "telemetry/text":
            self._telemetry[event.topic] = event
            if len(self._telemetry) > MAX_TOPICS:
                self._telemetry.popitem(last=False)
        else:
            (self._safety if event.subject in ("safety", "alarm") else self._others).append(event)

    def take(self, telemetry: bool = True) -> Event | None:
        if queue := self._safety or self._others:
            return queue.popleft()
        newest = self._telemetry or self._pictures
        return newest.popitem(last=False)[1] if newest and telemetry else None
