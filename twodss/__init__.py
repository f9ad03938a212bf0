"""2D stability selection."""
