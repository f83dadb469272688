"""Fences as people draw them: a reader for each kind of file."""
