"""Real devices. Each vendor library loads only when its device is opened."""
