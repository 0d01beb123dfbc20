"""The simulated participant, simulated devices and virtual time."""
