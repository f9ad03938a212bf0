"""Each feature's own effect on y, and the data behind it."""
