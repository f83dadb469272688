"""The list of errors is complete, and says what the driver says."""

import ast
import re

import pytest

from plugins.vehicles.edith.protocol import Fault
from tests.plugins.vehicles.edith.helper import failure, ready_rig, run
from tests.support import ROOT

PAGE = (ROOT / "docs/vehicles/edith-errors.md").read_text()


def messages():
    """The fixed words of each refusal and failure in the plugin."""
    for file in (ROOT / "plugins/vehicles/edith").glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Refused", "Failed"):
                parts = (n.value for n in ast.walk(node) if isinstance(n, ast.Constant))
                text = "…".join(part for part in parts if isinstance(part, str))
                if len(re.findall("[a-z]+", text)) > 1:
                    yield text


def test_every_refusal_and_failure_is_on_the_page():
    first_cells = re.findall(r"(?m)^\| (`.*?) \|", PAGE)
    phrases = re.findall("`(.*?)`", " ".join(first_cells))
    found = list(messages())
    assert len(found) > 40
    assert [text for text in found if not any(phrase in text for phrase in phrases)] == []


@pytest.mark.parametrize("fault", list(Fault)[1:], ids=lambda fault: fault.name)
def test_every_fault_has_the_same_remedy_on_the_page_and_on_the_bus(fault):
    name = fault.name.lower().replace("_", " ")
    remedy = run(ready_rig(), "errors")["remedies"][name]
    row = re.search(rf"(?m)^\| `{name}` .*", PAGE)[0]
    assert remedy.replace("`", "") in row.replace("`", "").lower()


def test_a_fault_comes_with_its_remedy():
    rig = ready_rig(obstacle_deg=49.9)
    detail = failure(rig, "move_joints", Z1=40)
    errors = run(rig, "errors")
    assert errors["fault"] == "force limit at Z1"
    assert "backtrack" in errors["remedy"] and errors["remedy"] in detail
