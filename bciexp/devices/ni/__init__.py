"""Devices on National Instruments cards. No other package imports nidaqmx."""
