"""A session as plain sequential code: blocks and trials, run against a rig."""
