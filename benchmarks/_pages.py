"""Put measured tables into the docs, between <!-- name --> and <!-- /name -->."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def checkpoint(name):
    (ROOT / "build").mkdir(exist_ok=True)
    return ROOT / "build" / f"{name}.jsonl"


def markdown(frame):
    frame = frame.reset_index()
    rows = [frame.columns, ["---"] * frame.shape[1], *frame.fillna("").itertuples(index=False)]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def fill(page, name, text):
    path = ROOT / "docs" / page
    pattern = rf"(?<=<!-- {name} -->\n).*?(?=<!-- /{name} -->)"
    filled, found = re.subn(pattern, lambda _: f"{text}\n", path.read_text("utf-8"), flags=re.S)
    if not found:
        raise SystemExit(f"docs/{page} has no block called {name}.")
    path.write_text(filled, "utf-8")
