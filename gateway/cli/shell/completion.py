"""Tab at the prompt: commands, their arguments and their values, all from `describe`."""

from collections.abc import Callable, Collection, Iterator
from typing import Any

from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document

from gateway.sdk.declare import without_null
from gateway.text import printable


class Completing(Completer):
    def __init__(self, described: Callable[[], dict[str, Any]], own: Collection[str]) -> None:
        self._described, self._own = described, own

    def get_completions(self, document: Document, _: CompleteEvent) -> Iterator[Completion]:
        *words, begun = document.text_before_cursor.lstrip().split(" ")
        for choice in self._choices([*filter(None, words)], begun):
            if choice.startswith(begun):
                yield Completion(printable(choice), -len(begun))

    def _choices(self, words: list[str], begun: str) -> list[str]:
        described = self._described()
        commands = described["commands"]
        if not words:
            return list(dict.fromkeys([*commands, *self._own]))
        if words == ["show"]:
            return list(described["telemetry"])
        if words in (["send"], ["help"], ["cancel"], ["wait"]):
            return list(commands)
        name, *given = words[1:] if words[0] == "send" else words
        if name not in commands or words[0] in set(self._own) - {"send"}:
            return []
        fields = commands[name]["args"].get("properties", {})
        field, equals, _ = begun.partition("=")
        if equals:
            kind = without_null(fields.get(field, {}))
            values = ["true", "false"] if kind.get("type") == "boolean" else kind.get("enum", ())
            return [f"{field}={value}" for value in values]
        named = {word.partition("=")[0] for word in given}
        flags = ["--for", "--yes", "--dry-run"] if begun.startswith("-") else []
        return [*(f"{each}=" for each in fields if each not in named), *flags]
