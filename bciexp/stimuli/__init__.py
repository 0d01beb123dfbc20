"""Stimuli as data and pure functions: waveforms, sounds, pulses and scenes."""
