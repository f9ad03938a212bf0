"""Run notebooks from a fresh kernel and save them: python notebooks/rerun.py [NOTEBOOK ...]"""

import json
import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

HERE = Path(__file__).resolve().parent
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
# Jupyter reads the first two keys, and the manual the others.
FOLDED = {
    "collapsed": True,
    "jupyter": {"source_hidden": True, "outputs_hidden": True},
    "tags": ["hide-cell"],
    "mystnb": {"code_prompt_show": "Show the code", "code_prompt_hide": "Hide the code"},
}
# A TrustWarning is part of the lesson, and the kernel's temporary file is not. See nbval.cfg too.
PLACED_WARNING = re.compile(r".*:\d+: ((?:Trust|Outlier|Design)Warning: .*\n)  .*\n")
LESSON = re.compile("(?:Trust|Outlier|Design)Warning: .*\n")


def tidy(notebook):
    """Fold the solutions, and drop what means nothing once the kernel has gone."""
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        is_solution = cell.cell_type == "code" and cell.source.startswith("# Solution")
        cell.metadata = FOLDED if is_solution else {}
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
            if output.get("name") == "stderr":
                output.text = PLACED_WARNING.sub(r"\1", output.text)


def faults(notebook):
    """What a reader should not meet in the outputs: stray warnings, and this machine's folders."""
    folders = (HERE.parent, sys.prefix, Path.home(), tempfile.gettempdir())
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            text = output.get("text", "") + json.dumps([data[k] for k in data if k != "image/png"])
            if output.get("name") == "stderr" and LESSON.sub("", output.text):
                yield f"cell {cell.execution_count} writes to stderr: {output.text}"
            elif found := [folder for folder in folders if f"{folder}{os.sep}" in text]:
                yield f"cell {cell.execution_count} shows the folder {found[0]}"


def rerun(path):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as empty:
        client = NotebookClient(notebook, kernel_name="python3", coalesce_streams=True)
        client.execute(cwd=empty)
    tidy(notebook)
    if found := list(faults(notebook)):
        sys.exit("\n".join([f"{path.name} was not saved:", *found]))
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ.pop("MPLBACKEND", None)
    for path in [Path(name) for name in sys.argv[1:]] or sorted(HERE.glob("*.ipynb")):
        rerun(path)
        print(f"saved {path.name}")
