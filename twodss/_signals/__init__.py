"""Distinct signals: sets of features of which at least one matters, given the other sets.

`evidence.py` holds the steps, in order. docs/signals.md explains and measures them.
"""

from .evidence import Evidence, weigh

__all__ = ["Evidence", "weigh"]
