"""What travels on the bus, and the sockets that carry it."""
