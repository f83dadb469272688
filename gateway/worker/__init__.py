"""One vehicle's process: the I/O around `gateway.control`."""
