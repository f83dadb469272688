"""Reading, exporting and repairing MCAP recordings, in memory that does not grow with them."""
