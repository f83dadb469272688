"""The vehicle that the report describes, with the water and the surface modem in front of it."""

from gateway.sdk import Degrees, Simulator, Telemetry

from . import protocol
from .onboard.helm import PERIOD_S
from .onboard.main_computer import MainComputer
from .onboard.sea import Sea
from .onboard.systems import Systems
from .options import AussOptions
from .protocol import Engineering, Feet, Status, Uplink

TRUTH_PERIOD_S = 5.0


class Truth(Telemetry):
    """Where the vehicle really is, and how many packets were lost to both ends talking at once."""

    north_ft: Feet
    east_ft: Feet
    depth_ft: Feet
    heading: Degrees
    collisions: int


class SimulatedAuss(Simulator):
    options: Sea
    driver_options: AussOptions
    framing = protocol.AcousticPackets()
    telemetry = (Truth,)

    def start(self) -> None:
        self.ship = Systems(self, self.options, self.driver_options, self.random)
        self.computer = MainComputer(self.ship)
        self._bad_packets = 0
        self._disabled = False
        self.every(PERIOD_S, self._tick)
        self.every(TRUTH_PERIOD_S, self._publish_truth)
        self.spawn(self.ship.modem.run(self._report))

    @property
    def moving(self) -> bool:
        return self.ship.hull.moving

    def on_frame(self, frame: bytes) -> None:
        source, serial, text = protocol.unpack(frame)
        if source == protocol.SURFACE and self.ship.power.powered:
            self.ship.modem.from_surface(frame, lambda: self.computer.receive(serial, text))

    def on_bad_frame(self) -> None:
        self._bad_packets += 1

    def _tick(self) -> None:
        ship = self.ship
        ship.power.tick(PERIOD_S)
        ship.modem.powered = ship.power.powered
        if not self._disabled and (ship.hull.ascending or not ship.power.powered):
            self._disabled = True
            self.computer.stop(None, emergency=True, reason=ship.power.alarm)
            ship.modem.announce()
        if not ship.power.powered:
            ship.helm.float_free()
        ship.helm.tick()
        ship.recorder.tick()

    def _publish_truth(self) -> None:
        hull = self.ship.hull
        self.publish(
            Truth(
                *hull.true_position, hull.true_depth, hull.true_heading, self.ship.modem.collisions
            )
        )

    def _report(self) -> list[Uplink]:
        ship, hull, power = self.ship, self.ship.hull, self.ship.power
        running, paused = self.computer.running, self.computer.paused
        survey = paused.queue[0] if paused else running
        status = Status(
            north_ft=round(hull.position[0], 1),
            east_ft=round(hull.position[1], 1),
            depth_ft=max(0.0, round(hull.depth, 1)),
            altitude_ft=round(hull.altitude, 1) if hull.sees_bottom else None,
            heading=round(hull.heading, 1) % 360,
            speed_ft_s=round(hull.ground_speed, 1),
            mode=ship.helm.mode,
            activity=running.form.code if running else "",
            leg=survey.leg if survey else 0,
            at_navigation_stop=ship.at_navigation_stop,
            paused_at=(round(paused.at[0]), round(paused.at[1])) if paused else None,
            doppler=hull.doppler,
            lowest_cell_mv=power.lowest_cell_mv,
            alarm=power.alarm,
            period_s=ship.modem.period_s,
            packets_waiting=len(ship.modem.data),
            bad_packets=self._bad_packets,
            newest_serial=ship.ledger.newest,
            receipts=ship.ledger.receipts(),
            min_altitude_ft=round(ship.helm.min_altitude),
            newest_image=ship.imaging.newest,
            doppler_valid=hull.doppler_valid,
            held_heading=round(ship.helm.held_heading) % 360,
        )
        if not ship.long_status:
            return [status]
        readings = (ship.clock.seconds, hull.pitch, power.battery_v, power.current_a)
        volts = power.emergency_battery_v, power.capacitor_v
        return [Engineering(*(round(value, 1) for value in (*readings, *volts))), status]
