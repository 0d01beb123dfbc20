"""Protocol and rig files: their keys, reading them with line numbers, and the check."""
