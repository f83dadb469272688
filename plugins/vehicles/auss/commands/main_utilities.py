"""The main vehicle utilities, A.2.20, but for the bitbus. Writes and resets are hazardous."""

from typing import Any

from .form import TIME, moves, reads, sets
from .slots import Choice, Number, Text, flag, numbered

GAINS = {
    "pitch_hover_kp": 3.0, "pitch_hover_kr": 10.0,
    "alt_hover_kp": 0.05, "alt_hover_kd": 0.8, "alt_hover_tau": 2.0,
    "depth_hover_kp": 0.05, "depth_hover_kd": 0.8, "depth_hover_tau": 2.0,
    "hdg_loop_kp": 3.0, "hdg_loop_kr": 20.0,
    "pitch_transit_ki": 0.05, "pitch_transit_kp": 1.0, "pitch_transit_kr": 4.0,
    "pitch_transit_int_1": 0.22, "max_pitch_limit": 0.5,
    "alt_transit_kr": 0.15, "alt_transit_kp": 0.01,
    "depth_transit_kr": 0.15, "depth_transit_kp": 0.01,
    "hdg_dist_kp_min": 0.01, "hdg_dist_kp_max": 0.03, "hdg_dist_ki": 0.0006,
    "hdg_dist_kr": -0.1, "hdg_dist_int_1": 0.09,
    "fore_aft_thrust_kp": 0.012, "fore_aft_thrust_kr": 0.2,
    "cruise_ctrl_kp": 4.9, "cruise_ctrl_ki": 0.02, "cruise_ctrl_icg": 5.35, "cruise_ctrl_ico": 11.1,
    "h2o_current_ki": 0.035, "dop_time_constant": 7.67, "mix_frac_vel": 0.03, "mix_frac_pos": 0.03,
    "alt_hover_ki": 0.001, "alt_hover_int_1": 1.0, "depth_hover_ki": 0.001,
    "depth_hover_int_1": 1.0, "alt_transit_kr2": 4.0, "depth_transit_kr2": 4.0,
    "alt_switch_pt": 0.4, "depth_switch_pt": 0.4,
}  # fmt: skip
"""A.2.20.15, with their defaults, in the order of their codes."""
MOTORS = ("port", "starboard", "aft_vertical", "forward_vertical")

_SWITCH = Choice("mode", {"off": 0, "on": 255, "report": 1}, otherwise="report")
_PORT = Number("port", 0, 65_535)
_MINUTES = Number("minutes", 15, 600, "min")
_UNCHANGED = "0 leaves it unchanged"
_DOPPLER_MODES = {
    "asynchronous": 65, "synchronous": 83, "normal": 79, "test_frequency": 84, "test_boards": 66,
    "fast_track": 70, "slow_track": 76, "internal_sound_speed": 73, "fixed_sound_speed": 86,
    "clear_distance": 67,
}  # fmt: skip
_DOPPLER_DATA = {"no_raw": 0, "estimate": 54, "estimate_in_gaps": 55, "no_errors": 128, "raw": 225}


def _range_only_for_hover(args: Any) -> None:
    if args.range_ft and args.mode != "hover":
        raise ValueError("range_ft: must be 0 unless the mode is hover")


FORMS = (
    reads(
        "multibus_registers",
        "Report a board's Multibus interconnect registers.",
        "MVU,1",
        Number("slot", 0, 50),
        Number("first", 0, 512),
        Number("count", 0, 512),
    ),
    moves("utility_test", "Run whatever test the software holds.", "MVU,2", hazardous=True),
    sets(
        "test_graphics",
        "Choose what the test terminal draws.",
        "MVU,3",
        numbered("mode", "off heading depth hover sonar mosaic"),
        Number("range_ft", 0, 9999, "ft", 0),
        rule=_range_only_for_hover,
    ),
    moves(
        "write_port",
        "Write to an I/O port of the main computer.",
        "MVU,4",
        _PORT,
        Number("value", 0, 512),
        hazardous=True,
    ),
    sets("read_port", "Read an I/O port, which can change the device behind it.", "MVU,5", _PORT),
    moves(
        "set_compass_heading",
        "Tell the gyrocompass its heading. Here north is 0.",
        "MVU,6,1",
        Number("heading", 0, 359, "deg"),
        hazardous=True,
    ),
    sets(
        "compass_speed",
        "Set the compass's speed compensation.",
        "MVU,6,2",
        Number("speed_kt", 0, 40, "kt"),
        hazardous=True,
    ),
    sets(
        "compass_latitude",
        "Set the compass's latitude compensation.",
        "MVU,6,3",
        Number("latitude", -70, 70, "deg"),
        hazardous=True,
    ),
    moves("reset_compass", "Reset the compass's software.", "MVU,6,4,0", hazardous=True),
    sets(
        "compass_transmit",
        "Start the compass's serial output.",
        "MVU,6,5",
        numbered("mode", "continuous_short continuous_long single_short single_long", first=1),
    ),
    sets("compass_quiet", "End the compass's serial output.", "MVU,6,6,0"),
    sets("compass_relay", "Relay the compass to the surface.", "MVU,6,7", flag("on", true=255)),
    sets(
        "set_master_clock",
        "Set the hardware clock.",
        "MVU,7",
        *TIME,
        Number("month", 1, 12, style="02d"),
        Number("day", 1, 31, style="02d"),
        Number("year", 0, 99, style="02d"),
    ),
    reads("master_clock", "Report the hardware clock.", "MVU,8"),
    sets("set_mission_time", "Set the mission time.", "MVU,9", *TIME),
    reads("mission_time", "Report the mission time.", "MVU,10"),
    sets(
        "use_sensor_computer",
        "Off makes the main computer invent the sensor computer's answers.",
        "MVU,12",
        _SWITCH,
        hazardous=True,
    ),
    moves("zero_position", "Zero the position, target and energy used.", "MVU,13", hazardous=True),
    reads(
        "gains",
        "Report control gains, by their codes.",
        "MVU,14",
        Number("first", 1, 42, default=1),
        Number("count", 1, 10, default=10),
    ),
    moves(
        "set_gain",
        "Set a control gain to value times ten to the power.",
        "MVU,15",
        numbered("gain", " ".join(GAINS), first=1),
        Number("value", 0, 9999),
        Number("power", -30, 30, default=0),
        hazardous=True,
    ),
    moves(
        "math_model",
        "On ignores every control sensor. For the laboratory only.",
        "MVU,16",
        _SWITCH,
        hazardous=True,
    ),
    reads("cell_voltage", "Report one cell and the lowest.", "MVU,17", Number("cell", 1, 80)),
    reads("emergency_battery", "Report the emergency battery's voltage.", "MVU,18"),
    reads("release_capacitors", "Report the weight releases' voltages.", "MVU,19"),
    moves(
        "doppler_mode",
        "Set the Doppler sonar's mode, and what is done with its data.",
        "MVU,20",
        Choice("mode", _DOPPLER_MODES),
        Choice("data", _DOPPLER_DATA, "no_raw"),
        hazardous=True,
    ),
    sets("override", "Allow work outside the normal limits.", "MVU,21", _SWITCH, hazardous=True),
    sets("sync_sensor_clock", "Set the sensor computer's clock from the main one.", "MVU,22"),
    reads("doppler_correction", "Report the Doppler's correction for sound speed.", "MVU,23"),
    sets("zero_rate_sensors", "Null the rate sensors' bias.", "MVU,24", _SWITCH, hazardous=True),
    sets("downlink_timeout", "Set the silence after which it asks for word.", "MVU,25", _MINUTES),
    sets("prelaunch", "Set the time until it expects its first command.", "MVU,26", _MINUTES),
    sets("reset_sensor_computer", "Reset the sensor computers.", "MVU,27,255", hazardous=True),
    sets(
        "repeat_messages",
        "Send the last messages again.",
        "MVU,28",
        Number("count", 0, 255, about="255 for all"),
    ),
    sets("reset_weight_flags", "Forget that weights were released.", "MVU,29", hazardous=True),
    moves(
        "thrust_test",
        "Run the main thrusters, to test thrust and balance.",
        "MVU,30",
        Number("thrust_percent", -100, 100, "%"),
        Number("seconds", 0, 600, "s"),
        Choice(
            "vertical",
            {"elevator": 0, "nothing": 255, "thrusters": 1},
            "thrusters",
            otherwise="thrusters",
        ),
        hazardous=True,
    ),
    moves(
        "reset_estimator",
        "Reset the model and the estimator, and preload their registers.",
        "MVU,31",
        # The report gives no ranges here or for the way point. Ours are those of other commands.
        Number("depth_ft", 0, 20_000, "ft", 0, _UNCHANGED),
        Number("altitude_ft", 0, 600, "ft", 0, _UNCHANGED),
        Number("heading", 0, 360, "deg", 0, _UNCHANGED),
        Number("pitch", -45, 45, "deg", 0, _UNCHANGED),
        Number("north_ft", -99_999, 99_999, "ft", 0, _UNCHANGED),
        Number("east_ft", -99_999, 99_999, "ft", 0, _UNCHANGED),
        hazardous=True,
    ),
    sets(
        "set_waypoint",
        "Set way point 1, whose distance the surface displays.",
        "MVU,32",
        Number("range_ft", 0, 99_999, "ft"),
        Number("bearing", 0, 360, "deg"),
    ),
    reads(
        "motor_limits",
        "Report the motors' dead bands and maxima.",
        "MVU,33,0",
        numbered("motor", " ".join(("all", *MOTORS)), "all"),
        "0,0,0",
    ),
    moves(
        "set_motor_limits",
        "Set where a motor starts to turn, and where it gives full thrust.",
        "MVU,33",
        numbered("motor", " ".join(MOTORS), first=1),
        Number("forward_start_percent", 0, 100, "%"),
        Number("forward_full_percent", 0, 100, "%"),
        Number("reverse_start_percent", -100, 0, "%"),
        Number("reverse_full_percent", -100, 0, "%"),
        hazardous=True,
    ),
    sets(
        "elevator_angle",
        "Set the elevator for the vertical ascent or descent.",
        "MVU,34",
        numbered("phase", "ascent descent", first=1),
        Number("angle", -13, 13, "deg"),
        hazardous=True,
    ),
    sets(
        "altitude_samples",
        "Set how many altitudes are averaged.",
        "MVU,35",
        Number("count", 0, 100, about="0 means 10"),
    ),
    sets("cruise_messages", "Report each speed that the sonar asks for.", "MVU,36", _SWITCH),
    sets(
        "logger_test",
        "Pass text to the sensor logger's test command.",
        "MVU,37",
        Text("text", 170),
        hazardous=True,
    ),
    sets("logger_flow", "Copy the recorder to the logger.", "MVU,38", flag("on", true=255)),
    sets("channel_traffic", "Copy what the two computers say to the surface.", "MVU,39", _SWITCH),
    sets(
        "sound_speed",
        "Work out the speed of sound and report it, or use it for the sonars, or set it.",
        "MVU,40",
        Choice("mode", {"report": 0, "set": 255, "compute": 1}, otherwise="compute"),
        Number("speed_ft_s", 4000, 6000, "ft/s", 5000, "used only with set"),
    ),
    moves("reset_interrupts", "Reset the main computer's interrupts.", "MVU,41", hazardous=True),
)
