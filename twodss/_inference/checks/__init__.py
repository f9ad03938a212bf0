"""Checks of a finished selection: the theory, scores near chance, and influential samples."""
