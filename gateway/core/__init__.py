"""The core: router, event proxy and supervisor. It runs no plugin code."""
