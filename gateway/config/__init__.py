"""Reading and checking the configuration, and finding the plugins that it names."""
