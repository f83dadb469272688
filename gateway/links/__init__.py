"""The ways to reach a vehicle: ports, sockets, simulators and recordings."""
