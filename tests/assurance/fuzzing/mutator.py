"""Changes that keep an input well formed and make it absurd, which flipped bits seldom do."""

import json
import math
import random
import re
import struct
import zlib

NUMBERS = (
    0, 1, -1, 2, 90, 180, 255, 256, 360, 65_535, 2**31, -(2**31), 2**63 - 1, 2**64 - 1, -(2**63),
    -0.0, 0.5, 1e-9, 5e-324, 89.9999999, -90.0, 1e6, 1e15, 3.4e38, 1e154, 1.7e308, -1.7e308,
    math.inf, -math.inf, math.nan,
)  # fmt: skip
VALUES = (*NUMBERS, None, True, False, "", "0", "\0", "é\u202e", "a" * 300, [], {}, [[]], [None])
WORDS = (
    *(json.dumps(value).encode() for value in VALUES),
    *(b"nan", b"inf", b"1e999", b"9" * 20, b"9" * 400, b'"\\ud800"', "٣²".encode(), b"1_0"),
)
FIELDS = (
    *(struct.pack("<f", value) for value in (math.nan, math.inf, -math.inf, 3e38, -3e38, 1e-45)),
    *(struct.pack("<f", value) for value in (0, 1, -1, 1e6, -1e6)),
    *(b"\xff" * size for size in (1, 2, 4, 8)),
    *(bytes(size) for size in (1, 2, 8)),
    *(b"\xff\xff\xff\x7f", b"\0\0\0\x80", b"\xff\x7f", b"\0\x80"),
)
STRETCH_ONE_IN = 250

_NUMBER = re.compile(rb"-?\d+\.?\d*")
_TOKEN = re.compile(rb'"[^"\n]*"|<[^<>]*>|[\w.+-]+')
_PIECE = re.compile(rb"(?s)<(\w+)[^<>]*>.*?</\1>|[^\n]*\n")


class Mutator(random.Random):
    """`donors` are inputs to take pieces from. `havoc` is the fuzzer's own, blind, mutation."""

    def __init__(self, donors, havoc=None):
        super().__init__(0)
        self.donors, self.havoc = donors, havoc or self._change_a_byte

    def binary(self, data):
        """Mostly of the same length, since most binary frames are refused at any other."""
        roll, at = self.random(), self.randrange(len(data) + 1)
        if roll < 0.15:
            return self.havoc(data)
        if roll < 0.5:
            field = self.choice(FIELDS)[:: self.choice((1, -1))]
        else:
            field = self.havoc(data[at : at + self.choice((1, 2, 4, 8))])
        return (data[:at] + field + data[at + len(field) :])[: len(data)]

    def text(self, data):
        roll = self.random()
        if roll < 0.25:
            return self._swap(data, _NUMBER, lambda old: self._number(float(old)))
        if roll < 0.4:
            return self._swap(data, _TOKEN, lambda _: self.choice(WORDS))
        if roll < 0.5:
            return self._swap(data, _TOKEN, lambda _: self._donated(_TOKEN))
        if roll < 0.65:
            return self._swap(data, _PIECE, self._rearranged)
        return self.havoc(data)

    def document(self, data):
        """Text, which may be JSON."""
        try:
            if self.random() < 0.6:
                return json.dumps(self.tree(json.loads(data))).encode()
        except (ValueError, RecursionError):
            pass
        return self.text(data)

    def tree(self, node, values=VALUES):
        """Maps and lists, with one member changed, dropped, doubled or nested."""
        if node and isinstance(node, dict | list) and self.random() < 0.93:
            node = node.copy()
            key = self.choice(list(node)) if isinstance(node, dict) else self.randrange(len(node))
            if (roll := self.random()) < 0.06:
                del node[key]
            elif roll < 0.12 and isinstance(node, list):
                node.insert(self.randrange(len(node)), node[key])
            else:
                node[key] = self.tree(node[key], values)
            return node
        if (roll := self.random()) < 0.05:
            return self.choice(([node], {"a": node}))
        if roll < 0.5 and isinstance(node, str):
            return self.text(node.encode(errors="replace")).decode(errors="replace")
        if roll < 0.5 and type(node) in (int, float) and abs(node) < 1e15:
            return type(node)(self._near(node))
        return self.choice(values)

    def _near(self, number):
        step = self.choice((1, -1)) * 10 ** self.uniform(-4, 2)
        return self.choice((number + step, number + step, number * step, -number))

    def _number(self, old):
        new = self._near(old) if abs(old) < 1e15 and self.random() < 0.7 else self.choice(NUMBERS)
        return (f"{new:.0f}" if old.is_integer() and self.random() < 0.7 else str(new)).encode()

    def _rearranged(self, piece):
        return self.choice((b"", piece * 2, piece + self._donated(_PIECE)))

    def _donated(self, pattern):
        donor = self.choice(self.donors)
        found = pattern.search(donor, self.randrange(len(donor) + 1))
        return found[0] if found else b""

    def _swap(self, data, pattern, replacement):
        if not (matches := list(pattern.finditer(data))):
            return self.havoc(data)
        found = self.choice(matches)
        return data[: found.start()] + replacement(found[0]) + data[found.end() :]

    def _change_a_byte(self, data):
        at = self.randrange(len(data) + 1)
        return data[:at] + self.randbytes(1) + data[at + 1 :]


def stretched(data, size):
    """Now and then, the input with a piece repeated up to `size`, to show a quadratic cost.

    The input's checksum chooses, so a finding can be repeated, but its mutants are quick again.
    """
    checksum = zlib.crc32(data)
    if checksum % STRETCH_ONE_IN or not data:
        return data
    chance = random.Random(checksum)
    start = chance.randrange(len(data))
    end = start + chance.choice((1, 1, 2, chance.randint(1, 20)))
    if chance.random() < 0.3 and (found := _PIECE.search(data, start)):
        start, end = found.span()
    piece = data[start:end]
    return data[:end] + piece * ((size - len(data)) // len(piece)) + data[end:]
