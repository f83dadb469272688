import pytest

from gateway.links.own_ports import OwnPorts


def test_the_last_four_outlast_the_process(tmp_path):
    own = OwnPorts(file := tmp_path / "links/rover.json")
    for port in range(1, 7):
        own.add(port)
    own.save()
    assert file.read_text() == '{"format": 1, "ports": [3, 4, 5, 6]}'
    assert OwnPorts(file).ports == [3, 4, 5, 6]


@pytest.mark.parametrize("text", ["", "[]", '{"ports": 3}', '{"ports": [0, "1", 70000, true]}'])
def test_a_damaged_file_costs_only_its_ports(tmp_path, text):
    (file := tmp_path / "rover.json").write_text(text)
    assert OwnPorts(file).ports == []
