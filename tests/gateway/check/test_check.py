import pytest

from gateway.check.main import check_file
from gateway.errors import ConfigError
from tests.end_to_end.cart_wire import SAMPLES
from tests.support import ROOT, run_gateway

ROVER = '[vehicles.rover]\ntype = "andros"\nlink = "sim://"\n'


@pytest.fixture
def check(tmp_path):
    def check(text, encoding="utf-8", newline="\n"):
        (tmp_path / "site.toml").write_text(text, encoding, newline=newline)
        return check_file(tmp_path / "site.toml")

    return check


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_as_people_save_it_reads_like_a_clean_one(check, tmp_path, encoding):
    text = f'[gateway]\nstate_dir = "gel\u00e4nde"\n{ROVER}'
    saved = check(text.replace('"andros"', '" Andros "'), encoding, "\r\n")
    assert saved == check(text)
    assert saved.settings.state_dir == str(tmp_path / "gel\u00e4nde")


def test_every_error_is_reported_at_once_with_its_file_key_and_nearest_name(check, tmp_path):
    with pytest.raises(ConfigError) as error:
        check(
            '[gateway]\nstate_dri = "x"\n[bus]\nrequests = "tcp://0.0.0.0:6870"\n'
            f"{ROVER}setpoint_timout = 1\nbaud = -1\noptions.cdoe = 1\n"
            '[vehicles.b]\ntype = "adnros"\nlink = "tcp://127.0.0.1:1"\ninterlocks.geofense = {}\n'
            '[vehicles.c]\ntype = "andros"\n[loggers.mcpa]\n[services.console]\nlisen = ""\n'
        )
    lines = [line.removeprefix(f"{tmp_path}/site.toml: ") for line in str(error.value).splitlines()]
    found = dict(line.split(": ", 1) for line in lines)
    for key, advice in {
        "gateway.state_dri": "'state_dir'",
        "bus.requests": "gateway keys",
        "vehicles.rover.setpoint_timout": "'setpoint_timeout'",
        "vehicles.rover.baud": "50 to",
        "vehicles.rover.options.cdoe": "'code'",
        "vehicles.b.type": "'andros'",
        "vehicles.b.link": "socket://",
        "vehicles.b.interlocks.geofense": "'geofence'",
        "vehicles.c.link": "is required",
        "loggers.mcpa": "'mcap'",
        "services.console.lisen": "'listen'",
    }.items():
        assert advice in found.pop(key)
    assert not found


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 3", "reads formats 1 and 2"),
        (ROVER + 'after_stop = "never"', "neutral"),
        ("[vehicles", "not valid TOML"),
        ("a = \u201cb\u201d", "curly quotes"),
        ('gateway.state_dir = "C:\\Users"', "single quotes"),
        ("vehicles = 3", "vehicles: expected object"),
        ("[[vehicles.rover]]", "must be a table"),
        ('gateway.plugin_dirs = ["absent"]', "no readable folder"),
        ('bus.events = "6871"', "not an endpoint"),
        (ROVER.replace("rover", "gateway"), "not 'gateway'"),
        (ROVER + "setpoint_timeout = nan", "finite"),
        (ROVER + 'serial_format = "9X1"', "such as 8N1"),
        (ROVER.replace("sim://", "sim://?sped=2"), "'speed'"),
        (ROVER.replace("sim://", "udp://127.0.0.1"), "a host and a port"),
        *(
            (text.replace("HOST", "127.0.0..1"), "'127.0.0..1' is neither an IP address nor")
            for text in (
                ROVER.replace("sim://", "udp://HOST:9"),
                'bus = {insecure = true, events = "tcp://HOST:9"}',
                'loggers.metrics.listen = "HOST:9"',
                'services.console.connect = "tcp://HOST:9"',
                'services.nats = {site = "a", url = "nats://me:pw@localhost:9, nats://HOST:9"}',
            )
        ),
        ('services.console.connect = "tcp://127.0.0.1"', "needs a port"),
        ('services.nats = {site = "a", url = "nats://localhost:42222222"}', "needs a port"),
        (ROVER.replace("sim://", "replay://absent.mcap"), "no recording"),
        ((ROVER + ROVER.replace("rover", "twin")).replace("sim://", "tty"), "also the link of"),
        (
            ROVER + "interlocks.geofence = {depth = [0, 1], deceleration = 1, top_speed = 1}",
            "needs the telemetry 'pose', which rover does not report",
        ),
        (
            ROVER + 'interlocks.require.conditions = [{field = "simulated_truth.sped", max = 1}]',
            "no field 'sped'; did you mean 'speed'",
        ),
        (
            ROVER + '[services.switchbox]\nsource = "rover"\nvehicle = "rover"',
            "must be a switchbox",
        ),
        ('services.console.listen = "0.0.0.0:6872"', "needs tls_certificate"),
    ],
)
def test_an_error_names_its_cause(check, text, message):
    with pytest.raises(ConfigError, match=message):
        check(text)


def test_insecure_lifts_the_need_for_keys(check):
    plan = check('[bus]\nrequests = "tcp://0.0.0.0:6870"\ninsecure = true')
    assert plan.settings.secret_key is None


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (
            "def gateway_vehicles():\n    return {'cart': sdk.Driver}",
            r"two plugins .*cart\.py.*own\.py",
        ),
        ("def gateway_vehicles():\n    return {}", r"own\.py provides nothing"),
        (
            "def gateway_vehicles():\n"
            "    return {'own': type('Own', (sdk.Driver,), {'framing': sdk.Lines})}",
            "must be an instance",
        ),
        ("def gateway_vehicle():\n    return {}", "unknown hook 'gateway_vehicle'"),
        ("def gateway_vehicles():\n    return {'own': dict}", "must be a Driver subclass"),
    ],
)
def test_a_plugins_mistake_is_explained(check, tmp_path, source, message):
    (tmp_path / "own.py").write_text(f"from gateway import sdk\n@sdk.hookimpl\n{source}")
    with pytest.raises(ConfigError, match=message):
        check("[gateway]\n" + SAMPLES.replace("]", ', "."]\n') + ROVER.replace("andros", "own"))


@pytest.mark.parametrize("file", sorted(ROOT.glob("configs/*.toml")), ids=lambda file: file.name)
def test_the_shipped_configurations_are_valid(file):
    assert check_file(file).units


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_bad_configuration_is_exit_status_2_with_no_traceback(tmp_path, command):
    done = run_gateway(command, tmp_path / "absent.toml")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        ("[loggers.mcap]\nkeep_day = 3", "keep_day: unknown key; did you mean 'keep_days'"),
        ("[loggers.mcap]\nkeep_days = -1", "keep_days: .*0.001"),
        ("[loggers.mcap]\ndir = 3", "dir: expected a path"),
        ("[loggers.audit]\nrequird = true", "did you mean 'required'"),
    ],
)
def test_a_mistake_is_named_in_a_table_that_has_a_default_path(check, table, advice):
    with pytest.raises(ConfigError, match=advice):
        check(table)
