"""The process that checks a configuration against its plugins."""
