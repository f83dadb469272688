"""The processes of loggers and services."""
