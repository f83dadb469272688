"""An upload is read by the worker itself, so no text may hold it for long."""

import time

import pytest

from gateway.errors import Refused
from plugins.vehicles.edith.language import read_program


@pytest.mark.parametrize(
    "word", ["1" * 59_000 + "x", "a" + "\u0301\u0316" * 29_000], ids=["digits", "accents"]
)
def test_the_longest_word_is_refused_at_once(word):
    began = time.process_time()
    with pytest.raises(Refused, match="is not a number"):
        read_program("job", f"edith program 1\nstart home\npause {word}\n")
    assert time.process_time() - began < 0.25
