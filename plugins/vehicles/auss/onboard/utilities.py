"""The tasks of the housekeeping commands and the utilities."""

from collections.abc import Callable
from functools import partial

from msgspec.structs import replace

from gateway.sdk import Failed

from ..commands.housekeeping import RECORDER_CODES
from ..commands.main_utilities import GAINS, MOTORS
from ..geometry import METRES_PER_FT, offset
from ..protocol import write_recorder_total
from .emergency import WEAKEST_CELL
from .recorder import DEFAULT_HALF_SECONDS, WATER_DEG_C
from .sensor_computer import ONLY_STORED
from .systems import Handler, Systems, Work

HANDLERS: dict[str, Handler] = {}
BITBUS_READ_BYTES = 256


def handles(*names: str) -> Callable[[Handler], Handler]:
    def register(handler: Handler) -> Handler:
        HANDLERS.update(dict.fromkeys(names, handler))
        return handler

    return register


def remember(ship: Systems, work: Work) -> str:
    """For a command whose hardware is not simulated."""
    ship.settings[work.form.name] = work.args
    return ONLY_STORED


@handles(
    *("use_sensor_computer", "math_model", "override", "zero_rate_sensors"),
    *("cruise_messages", "channel_traffic", "bitbus_power"),
)
def _switch(ship: Systems, work: Work) -> str:
    name = work.form.name
    if work.args.mode != "report":
        ship.settings[name] = work.args.mode
    at_first = "on" if name in ("use_sensor_computer", "bitbus_power") else "off"
    return str(ship.settings.get(name, at_first))


@handles("drop_ascent_weights")
def _drop_ascent_weights(ship: Systems, work: Work) -> None:
    ship.power.release("ascent", "commanded")


@handles("drop_descent_weight")
def _drop_descent_weight(ship: Systems, work: Work) -> str | None:
    if not ship.hull.weighted:
        return "the descent weight had already gone"
    ship.power.release("descent", "commanded")
    ship.helm.hold_depth(ship.hull.depth)
    return None


@handles("battery_limits")
def _battery_limits(ship: Systems, work: Work) -> None:
    power = ship.power
    power.cell_warning_mv, power.cell_shutoff_mv, power.total_warning_v = work.fields


@handles("doppler")
def _doppler(ship: Systems, work: Work) -> None:
    ship.hull.doppler = work.args.on
    if not work.args.on and ship.helm.altitude is not None:
        ship.helm.hold_depth(ship.hull.depth)


@handles("gyro")
def _gyro(ship: Systems, work: Work) -> None:
    ship.hull.gyro = work.args.on


@handles("camera_power")
async def _camera_power(ship: Systems, work: Work) -> None:
    await ship.channel.command("TEL", ("off", "on", "cooled").index(work.args.mode))


@handles("acoustic_link")
async def _acoustic_link(ship: Systems, work: Work) -> None:
    await ship.channel.command("SAC", *work.fields)


@handles("status_reports")
def _status_reports(ship: Systems, work: Work) -> None:
    ship.modem.period_s, ship.long_status = work.args.period_s, work.args.detail == "long"


@handles("set_clock", "set_master_clock", "set_mission_time")
def _set_clock(ship: Systems, work: Work) -> None:
    clock = ship.mission_clock if work.form.name == "set_mission_time" else ship.clock
    clock.set(work.args.hour, work.args.minute, work.args.second)
    remember(ship, work)


@handles("master_clock")
def _master_clock(ship: Systems, work: Work) -> str:
    date = ship.settings.get("set_master_clock")
    return f"{ship.clock}" + (f" {date.month:02}/{date.day:02}/{date.year:02}" if date else "")


@handles("sync_sensor_clock")
async def _sync_sensor_clock(ship: Systems, work: Work) -> None:
    await ship.channel.command("SCT", *ship.clock.time)


@handles("send_recorder")
async def _send_recorder(ship: Systems, work: Work) -> str:
    args, serial = work.args, work.entry.serial
    codes = dict.fromkeys(args.codes or RECORDER_CODES)
    records = [each for code in codes for each in ship.recorder.play(args.start, args.stop, code)]
    packets = [partial(replace, each, serial=serial, index=i) for i, each in enumerate(records)]
    ship.modem.data.extend(ship.archive.keep("R", serial, packets))
    await ship.station.until(lambda: not ship.modem.data)
    return write_recorder_total(sum(len(record.samples) for record in records), len(records))


@handles("recorder_rate")
def _recorder_rate(ship: Systems, work: Work) -> None:
    period = work.args.half_seconds or DEFAULT_HALF_SECONDS
    ship.recorder.set_periods(dict.fromkeys(RECORDER_CODES, period))


@handles("zero_position", "reset_estimator")
def _move_the_frame(ship: Systems, work: Work) -> None:
    hull, args = ship.hull, work.args
    if work.form.name == "zero_position":
        hull.position = 0.0, 0.0
    else:
        hull.position = args.north_ft or hull.position[0], args.east_ft or hull.position[1]
        registers = args.depth_ft, args.altitude_ft, args.heading, args.pitch
        hull.preload(*(value or None for value in registers))
    ship.helm.hold_here()


@handles("set_compass_heading")
def _set_compass_heading(ship: Systems, work: Work) -> None:
    ship.hull.preload(heading=work.args.heading)
    ship.helm.hold_here()


@handles("set_waypoint")
def _set_waypoint(ship: Systems, work: Work) -> None:
    point = offset(ship.hull.position, work.args.bearing, work.args.range_ft)
    ship.helm.waypoints = point, ship.helm.waypoints[1]


@handles("set_gain")
def _set_gain(ship: Systems, work: Work) -> str:
    ship.settings[work.args.gain] = work.args.value * 10.0**work.args.power
    return ONLY_STORED


@handles("gains")
def _gains(ship: Systems, work: Work) -> str:
    names = list(GAINS)[work.args.first - 1 :][: work.args.count]
    return " ".join(f"{name}={ship.settings.get(name, GAINS[name]):g}" for name in names)


@handles("set_motor_limits")
def _set_motor_limits(ship: Systems, work: Work) -> str:
    ship.settings["motor", work.args.motor] = work.fields[2:]
    return ONLY_STORED


@handles("motor_limits")
def _motor_limits(ship: Systems, work: Work) -> str:
    motors = MOTORS if work.args.motor == "all" else [work.args.motor]
    return " ".join(f"{m}={ship.settings.get(('motor', m), [0, 100, 0, -100])}" for m in motors)


@handles("cell_voltage")
def _cell_voltage(ship: Systems, work: Work) -> str:
    cell, power = work.args.cell, ship.power
    lowest = f"lowest: cell {WEAKEST_CELL}, {power.lowest_cell_mv} mV"
    return f"cell {cell}, {power.cell_mv(cell)} mV; {lowest}"


@handles("write_port")
def _write_port(ship: Systems, work: Work) -> None:
    ship.settings["port", work.args.port] = work.args.value & 0xFF


@handles("bitbus_write")
def _bitbus_write(ship: Systems, work: Work) -> None:
    for address, byte in enumerate(work.args.data, work.args.first):
        ship.settings[work.args.node, address] = byte


@handles("bitbus_read")
def _bitbus_read(ship: Systems, work: Work) -> str:
    addresses = range(work.args.first, work.args.last + 1)
    if len(addresses) > BITBUS_READ_BYTES:
        raise Failed(f"a reply holds {BITBUS_READ_BYTES} bytes; read it in parts")
    return bytes(ship.settings.get((work.args.node, at), 0) for at in addresses).hex(" ")


@handles("repeat_messages")
def _repeat_messages(ship: Systems, work: Work) -> None:
    if work.args.count:
        ship.modem.messages.extend(ship.ledger.said[-work.args.count :])


@handles("sound_speed")
def _sound_speed(ship: Systems, work: Work) -> str:
    # Medwin's formula at a salinity of 35, less its small cubic term.
    metres_s = 1449.2 + 4.6 * WATER_DEG_C - 0.055 * WATER_DEG_C**2
    computed = (metres_s + 0.016 * ship.hull.true_depth * METRES_PER_FT) / METRES_PER_FT
    speed = work.args.speed_ft_s if work.args.mode == "set" else round(computed)
    if work.args.mode != "report":
        ship.channel.tell("SPU", 7, 32, 0, 0, 0, 0, 0, 0, speed, 0, 0)
    return f"{speed} ft/s"


@handles("doppler_correction")
def _doppler_correction(ship: Systems, work: Work) -> str:
    setting = ship.settings.get("doppler_mode")
    return "external" if setting and setting.mode == "fixed_sound_speed" else "internal"


HANDLERS |= {
    "power_off": lambda ship, _: ship.power.power_off(),
    "clear_recorder": lambda ship, _: ship.recorder.clear(),
    "recorder_index": lambda ship, _: str(ship.recorder.write_index),
    "recorder_rates": lambda ship, work: ship.recorder.set_periods(work.args.half_seconds),
    "mission_time": lambda ship, _: str(ship.mission_clock),
    "emergency_battery": lambda ship, _: f"{ship.power.emergency_battery_v:g} V",
    "release_capacitors": lambda ship, _: " ".join([f"{ship.power.capacitor_v:g} V"] * 3),
    "reset_sensor_computer": lambda ship, _: ship.sensors.reset(),
    "reset_weight_flags": lambda ship, _: ship.power.released.clear(),
    "read_port": lambda ship, work: str(ship.settings.get(("port", work.args.port), 0)),
    **dict.fromkeys(
        ("multibus_registers", "bitbus_read_port", "bitbus_receive", "bitbus_exchange"),
        lambda ship, _: "this hardware is not simulated",
    ),
}
