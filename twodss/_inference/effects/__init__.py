"""Each feature's marginal effect on y, and the data behind it."""
