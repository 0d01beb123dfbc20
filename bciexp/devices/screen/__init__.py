"""The participant's screen: a PsychoPy window in a process of its own."""
