"""The shipped sounds, pictures, mazes, layouts and slides."""
