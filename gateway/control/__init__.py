"""Who may move a vehicle, and how it is stopped. Nothing here does I/O or reads a clock."""
