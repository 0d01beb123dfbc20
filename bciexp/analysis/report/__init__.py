"""The session report and the study report."""
