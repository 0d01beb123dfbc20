"""Everything that talks to NI-DAQmx."""
