"""Amplifiers behind one small interface."""
