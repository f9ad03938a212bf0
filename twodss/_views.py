"""Plots, sliders and diagnostics as methods of the estimators."""


class ViewsMixin:
    """Thin methods that delegate to the plots, the widgets and `twodss.theory`."""
