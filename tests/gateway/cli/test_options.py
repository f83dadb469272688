import pytest
import typer

from gateway.cli.options import read_seconds


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("2", 2), ("2s", 2), ("1.5 Sec", 1.5), ("500ms", 0.5), ("2m", 120), ("1min", 60), ("1e1", 10)],
)
def test_a_time_may_have_a_unit(text, seconds):
    assert read_seconds(text) == seconds


@pytest.mark.parametrize("text", ["", "s", "-1s", "nan", "2 days"])
def test_anything_else_is_refused(text):
    with pytest.raises(typer.BadParameter, match="is not a time"):
        read_seconds(text)
