"""The shipped protocol files, and rig files under rigs/."""
