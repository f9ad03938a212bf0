"""Put measured tables into the docs, between <!-- name --> and <!-- /name -->."""

import re
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent


def checkpoint(name):
    (ROOT / "build").mkdir(exist_ok=True)
    return ROOT / "build" / f"{name}.jsonl"


def plus_minus(values, digits=2):
    """The mean and its standard error."""
    return f"{values.mean():z.{digits}f} ± {values.sem():.{digits}f}".replace("-", "−")


def percent(happened):
    """How often, and its standard error."""
    happened = pd.Series(happened, dtype=float)
    return f"{100 * happened.mean():.0f}±{100 * happened.sem():.0f}"


def markdown(frame):
    frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), "")
    rows = [frame.columns, ["---"] * frame.shape[1], *cells.itertuples(index=False)]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def fill(page, name, text):
    path = ROOT / "docs" / page
    pattern = rf"(?<=<!-- {name} -->\n).*?(?=<!-- /{name} -->)"
    filled, found = re.subn(pattern, lambda _: f"{text}\n", path.read_text("utf-8"), flags=re.S)
    if not found:
        raise SystemExit(f"docs/{page} has no block called {name}.")
    path.write_text(filled, "utf-8")


def fill_row(page, name, row):
    """Replace the row of a table that has the same first cell, or else add it."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    block = text.partition(f"<!-- {name} -->\n")[2].partition(f"<!-- /{name} -->")[0]
    head, rule, new = markdown(pd.DataFrame([row]).set_index(next(iter(row)))).splitlines()
    old = block.splitlines()[2:] if block.startswith(head) else []
    rows = {line.split("|")[1]: line for line in [*old, new]}
    fill(page, name, "\n".join([head, rule, *rows.values()]))
    print(head, new, sep="\n", flush=True)


def publish_target(work, ours, other, speed_up, target):
    """Write a row of the speed targets in docs/performance.md, and say whether it is met."""
    row = {"work": work, "twodss": ours, "compared with": other}
    fill_row("performance.md", "targets", row | {"speed-up": f"{speed_up:.2f}", "target": target})
    return speed_up >= target


def publish_race(work, ms, target):
    """Write a row of the comparison with peers, from each solver's milliseconds per fit."""
    print(ms.round(2).to_dict())
    peers = ms.drop("twodss")
    speed_up = peers.min() / ms["twodss"]
    row = {
        "work": work,
        "twodss, ms": f"{ms['twodss']:.2f}",
        "fastest peer, ms": f"{peers.idxmin()} {peers.min():.1f}",
        "speed-up": f"{speed_up:.1f}",
    }
    fill_row("performance.md", "peers", row)
    return speed_up >= target
