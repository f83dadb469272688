import re

import pytest

from gateway import errors, sdk
from gateway.bus.requests import OPS
from gateway.check.main import check_file
from gateway.control.states import TRANSITIONS, State
from gateway.sdk.hooks import Hooks
from tests.support import ROOT

PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("docs/vehicles/*.md")),
]
ERROR_CODES = [kind.code for kind in errors.RequestError.__subclasses__()]
REQUEST_FIELDS = [
    field for kind in OPS.values() for field in kind.__struct_fields__ if field != "op"
]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("plugin-reference.md", [name for name in vars(Hooks) if name.startswith("gateway_")]),
        ("plugin-reference.md", sdk.__all__),
        ("bus-protocol.md", [*OPS, *ERROR_CODES, *REQUEST_FIELDS]),
    ],
)
def test_every_public_name_is_documented(page, names):
    code = " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs" / page).read_text()))
    assert names
    assert set(names) - set(re.findall(r"\w+", code)) == set()


@pytest.mark.parametrize("state", State)
def test_the_table_of_states_leads_where_the_code_does(state):
    row = re.search(rf"(?m)^\| `{state}` \|.*", (ROOT / "docs/safety.md").read_text())[0]
    leads_to = {to for (start, _), to in TRANSITIONS.items() if start is state and to is not state}
    assert set(re.findall(r"[Tt]o `(\w+)`", row)) == leads_to


def test_every_shipped_configuration_is_in_format_2():
    assert {check_file(file).format for file in ROOT.glob("configs/*.toml")} == {2}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_interlock_examples_are_a_valid_configuration(tmp_path):
    examples = re.findall(
        r"```toml\n(.*?)```", (ROOT / "docs/interlocks.md").read_text(), re.DOTALL
    )
    fleet = (
        f'[vehicles.{name}]\ntype = "mavlink"\nlink = "sim://"\n' for name in ("rover", "tender")
    )
    (tmp_path / "all.toml").write_text("".join([*fleet, *examples]))
    assert len(check_file(tmp_path / "all.toml").units["rover"].interlocks) == 7
