import re

import pytest

from gateway.errors import ConfigError
from gateway.links.address import Address, parse_link


@pytest.mark.parametrize("case", [str.lower, str.upper])
@pytest.mark.parametrize(
    ("prefix", "scheme"),
    [
        ("udp://", "udp"),
        ("udpin://", "udpin"),
        ("socket://", "socket"),
        ("udpin:", "udpin"),
        ("udpout:", "udp"),
        ("udpout://", "udp"),
        ("tcp:", "socket"),
        ("tcpout://", "socket"),
    ],
)
def test_a_spelling_with_one_meaning_becomes_ours(prefix, scheme, case):
    wanted = Address(scheme, f"{scheme}://boat.local:5760", "boat.local", 5760)
    assert parse_link(f" {case(prefix)}boat.local:5760 ") == wanted


@pytest.mark.parametrize(
    ("link", "advice"),
    [
        ("udp:127.0.0.1:14550", "udpin://127.0.0.1:14550 to listen, or udp://127.0.0.1:14550 to"),
        ("UDP::14550", "udpin://0.0.0.0:14550 to listen"),
        ("udp:14550", "udpin://0.0.0.0:14550 to listen"),
        ("udp://:14540", "udpin://0.0.0.0:14540"),
        ("udpin://:14540", "udpin://0.0.0.0:14540"),
        ("127.0.0.1:14550", "udpin://127.0.0.1:14550 to listen"),
        ("udpbcast:192.168.2.255:14550", "write udp://192.168.2.255:14550"),
        ("tcp://10.0.0.2:5760", "write socket://10.0.0.2:5760"),
        ("tcp://:5760", "does not listen for a vehicle on TCP"),
        ("tcpin:0.0.0.0:5760", "socket://HOST:5760"),
        ("TCPIN://0.0.0.0:5760", "socket://HOST:5760"),
        ("serial:///dev/ttyACM0:57600", 'link = "/dev/ttyACM0" and baud = 57600'),
        ("/dev/ttyACM0,57600", 'link = "/dev/ttyACM0" and baud = 57600'),
        ("/dev/ttyACM0:57600", 'link = "/dev/ttyACM0" and baud = 57600'),
        ("/dev/ttyUSB0, 57600", 'link = "/dev/ttyUSB0" and baud = 57600'),
        ("/dev/ttyUSB0 57600", 'link = "/dev/ttyUSB0" and baud = 57600'),
        ("/dev/ttyUSB0@57600", 'link = "/dev/ttyUSB0" and baud = 57600'),
        ("serial:///dev/ttyUSB0?baud=57600", 'link = "/dev/ttyUSB0" and baud = 57600'),
        ("[::1]:5760", "socket://[::1]:5760 for TCP"),
        *((port, "is a Windows port") for port in ("COM3", "com12:", "COM3:9600", r"\\.\COM10")),
        ("can0", "write can://socketcan/can0"),
        ("/dev/vcan1", "write can://socketcan/vcan1"),
        ("192.168.4.1", "socket://192.168.4.1:PORT"),
        ("rover.local", "or http://rover.local"),
        ("sim", "write sim://"),
        ("http:/rover", "write http://rover"),
        ("mcast:", "has no mcast: link"),
        ("ws:127.0.0.1:80", "has no ws: link"),
        ("udpout:boat", "needs a host and a port"),
        ("tcp:boat:70000", "needs a host and a port"),
        ("udp://", "needs a host"),
        ("sokcet://boat:1", "did you mean 'socket'"),
    ],
)
def test_any_other_is_corrected_by_name(link, advice):
    with pytest.raises(ConfigError, match=re.escape(advice)):
        parse_link(link)


@pytest.mark.parametrize("prefix", ["", "serial://", "SERIAL://"])
def test_a_device_keeps_its_case_and_its_colons(prefix):
    device = "/dev/serial/by-path/pci-0000:00:14.0-USB-0:2:1.0-port0"
    assert parse_link(prefix + device) == Address("device", device)


def test_a_device_that_is_named_like_an_address_is_still_a_device(tmp_path):
    (tmp_path / "radio:1").symlink_to("unplugged")
    assert parse_link("radio:1", tmp_path) == Address("device", str(tmp_path / "radio:1"))


@pytest.mark.parametrize("scheme", ["udp", "udpin", "socket", "rfc2217"])
@pytest.mark.parametrize(
    "host", ["127.0.0..1", ".boat", "boat..local", "192.168.1.256", "1.2.3.4.5", "a b", "x" * 64]
)
def test_a_host_that_no_look_up_could_find_is_named(scheme, host):
    with pytest.raises(ConfigError, match=re.escape(f"'{host}' is neither an IP address nor")):
        parse_link(f"{scheme}://{host}:9")


@pytest.mark.parametrize(
    "host", ["boat.local.", "my_boat", "bücher.example", "127.1", "[::1]", "[fe80::1%eth0]", "7up"]
)
def test_an_unusual_host_is_kept(host):
    assert parse_link(f"udp://{host}:9").host == host.strip("[]")


def test_an_option_that_pyserial_would_refuse_at_every_try_is_named():
    assert parse_link("rfc2217://boat:9?timeout=9").query == {"timeout": "9"}
    with pytest.raises(ConfigError, match="no option 'timout'; did you mean 'timeout'"):
        parse_link("rfc2217://boat:9?timout=9")
