"""Saving and reporting as methods of the estimators."""


class SharingMixin:
    """Thin methods that delegate to the archive and the report."""
