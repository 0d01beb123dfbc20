"""Runs a whole brain–computer interface session: stimuli, recording, decoding and feedback."""
