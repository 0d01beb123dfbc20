"""Readers for outside recordings."""
