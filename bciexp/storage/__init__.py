"""The stored session, and readers for outside recordings."""
