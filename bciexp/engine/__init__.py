"""Builds a rig from its file, and runs a session on it."""
