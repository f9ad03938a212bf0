"""Bring the document of a version 2 archive up to date."""

from typing import Any


def as_version_3(document: dict[str, Any]) -> dict[str, Any]:
    """Version 2 kept the evidence among the answers, and the signals' colours with them."""
    answers = dict(document["answers"])
    evidence = answers.pop("_evidence", None)
    if "_directions" in answers:
        answers["directions"] = {"type": "tuple", "items": answers.pop("_directions")}
    if "signals" in answers:
        signals = dict(answers["signals"]["fields"])
        signals["coverages"] = signals.pop("probabilities")
        del signals["colours"]
        answers["signals"] = {"type": "Signals", "fields": signals}
    return document | {"answers": answers, "evidence": evidence, "notes": []}
