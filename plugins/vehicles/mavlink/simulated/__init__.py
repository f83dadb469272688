"""The parts of the simulated vehicles."""
