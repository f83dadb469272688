"""The parts of the simulated vehicle. Every figure that cites no section of the report is ours."""
