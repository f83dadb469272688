"""The configuration as data, and finding the plugins that it names."""
