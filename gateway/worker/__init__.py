"""One vehicle's process. Only `main`, `compute` and `disk_store` do I/O or read a clock."""
