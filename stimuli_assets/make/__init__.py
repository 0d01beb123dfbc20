"""The scripts that made the shipped assets."""
