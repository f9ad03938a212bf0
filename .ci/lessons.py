"""Run the course as a student would: python .ci/lessons.py DATA_FOLDER [NAME_PART ...]

`twodss notebooks` fills an empty folder, and each notebook runs there with an empty cache. A
loopback server stands in for GitHub and GEO. DATA_FOLDER holds rat_eye.csv.gz and upstream/.
"""

import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "datasets"))
from mirror import GEO_PATH, series_matrix, serving, upstream_files

SECONDS_PER_CELL = 240

DOWNLOAD_FROM = """
import twodss.datasets
twodss.datasets._sources._HOST = {address!r}
twodss.datasets._rat_eye._URL = {address!r} + {path!r}
"""
RAT_CHECK = """
assert X.attrs["source"] == "downloaded series matrix of GSE5680"
assert X.shape == (120, 3083) and X.index.str.startswith("GSM").all()
on_top = sorted(analysis.summary()["score"].nlargest(4).index)
assert on_top == ["1376747_at", "1389457_at", "1390539_at", "1392982_at"], on_top
print(f"  the paper's four probes are on top: {', '.join(on_top)}")
"""
FILL_A_FOLDER = """
import os
from twodss._cli import main
assert main(["data", "offline"]) == 0
os.environ["TWODSS_DATA"] = "offline"
assert twodss.datasets.fetch_rat_eye()[0].shape == (120, 3083)
assert twodss.datasets.fetch_study("hiv_protease")[0].shape == (846, 209)
"""


def download_from(address):
    return DOWNLOAD_FROM.format(address=address, path=GEO_PATH)


def run_lesson(path, server, no_network):
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    needs_data = any(re.search(r"fetch_\w+\(", cell.source) for cell in code)
    offline = new_code_cell(code[0].source, metadata={"tags": ["raises-exception"]})
    notebook.cells = [new_code_cell(download_from(server.address)), *code]
    if needs_data:
        notebook.cells[:0] = [new_code_cell(download_from(no_network)), offline]
    if "rat_eye" in path.name:
        notebook.cells.append(new_code_cell(RAT_CHECK))

    server.asked.clear()
    with tempfile.TemporaryDirectory() as cache:
        client = NotebookClient(notebook, timeout=SECONDS_PER_CELL, kernel_name="python3")
        client.execute(cwd=path.parent, env=os.environ | {"XDG_CACHE_HOME": cache})

    if needs_data:
        said = "".join(output.get("evalue", "") for output in offline.outputs)
        assert no_network in said and cache in said, f"Offline, the first cell says: {said!r}"
        assert server.asked, "The lesson downloaded nothing."
    if "rat_eye" in path.name:
        print(notebook.cells[-1].outputs[0].text, end="")


def main(data, *chosen):
    files = upstream_files(Path(data, "upstream"))
    files[GEO_PATH] = series_matrix(Path(data, "rat_eye.csv.gz"))
    for name in ("TWODSS_DATA", "TWODSS_RAT_EYE", "MPLBACKEND"):
        os.environ.pop(name, None)

    failed = []
    with serving(files) as server, socket.socket() as deaf, tempfile.TemporaryDirectory() as empty:
        deaf.bind(("127.0.0.1", 0))
        no_network = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        # A request for a real address would end at this proxy, which refuses it.
        os.environ.update(https_proxy=no_network, http_proxy=no_network, no_proxy="127.0.0.1")

        subprocess.run(["twodss", "notebooks", "."], cwd=empty, check=True, timeout=60)
        lessons = sorted(Path(empty).glob("*.ipynb"))
        assert any("rat_eye" in path.name for path in lessons)
        for path in lessons:
            if chosen and not any(part in path.name for part in chosen):
                continue
            start = time.monotonic()
            try:
                run_lesson(path, server, no_network)
            except (CellExecutionError, AssertionError) as error:
                print(error)
                failed.append(path.name)
            print(f"{path.name}: {time.monotonic() - start:.0f} s", flush=True)

        program = download_from(server.address) + FILL_A_FOLDER
        subprocess.run([sys.executable, "-c", program], cwd=empty, check=True, timeout=120)
    if failed:
        sys.exit(f"These lessons failed: {', '.join(failed)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
