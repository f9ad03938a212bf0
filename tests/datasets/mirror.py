"""A loopback server that stands in for GEO and GitHub, and a series matrix for it to serve.

To write the series matrix alone: python tests/datasets/mirror.py RAT_TABLE OUTPUT_FILE
"""

import csv
import gzip
import io
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pandas as pd

GEO_PATH = "/geo/series/GSE5nnn/GSE5680/matrix/GSE5680_series_matrix.txt.gz"
PROBES = 31_099
CONTROLS = 57
EXTRA_PROBES_THAT_PASS = 25  # the paper has 3,083 probes after the filter, and the table 3,058


def _filler(rats, rng):
    """Random values for the probes that the table lacks, and that the whole array has."""
    count = PROBES - rats.shape[1]
    dim = PROBES // 4 + 1
    lowest_maximum = rats.max().min()
    # The dim probes fill the lowest quartile, and many of them would pass the range filter.
    maxima = np.r_[rng.uniform(-2, -0.1, dim), rng.uniform(0.1, 3, count - dim)] + lowest_maximum
    ranges = np.r_[rng.uniform(0.5, 3, dim), rng.uniform(0.5, 1.9, count - dim)]
    ranges[-EXTRA_PROBES_THAT_PASS:] += 2

    noise = rng.normal(size=(len(rats), count))
    below_maximum = (noise.max(axis=0) - noise) / np.ptp(noise, axis=0)
    taken = {name.partition("_")[0] for name in rats}
    numbers = (str(number) for number in range(1_367_452, 1_400_000))
    names = [f"{number}_at" for number in numbers if number not in taken][: count - CONTROLS]
    names += [f"AFFX-control-{number}_at" for number in range(CONTROLS)]
    return pd.DataFrame(maxima - ranges * below_maximum, rats.index, rng.permutation(names))


def series_matrix(rat_table, seed=0):
    """The rat table in GEO's layout, gzipped: GSM ids, shuffled rats and all 31,099 probes."""
    rng = np.random.default_rng(seed)
    rats = pd.read_csv(rat_table, index_col=0)
    rats = rats.iloc[rng.permutation(len(rats))]
    rats.index = [f"GSM{132_000 + number}" for number in range(len(rats))]
    table = rats.join(_filler(rats, rng)).T.sort_index()

    def line(field, values):
        return "\t".join([field, *(f'"{value}"' for value in values)])

    lines = [
        line("!Series_title", ["A stand-in for the rat eye series, with simulated filler probes"]),
        line("!Series_geo_accession", ["GSE5680"]),
        line("!Series_sample_id", [" ".join(rats.index)]),
        "",
        line("!Sample_title", [f"eye {number + 1}" for number in range(len(rats))]),
        line("!Sample_geo_accession", rats.index),
        line("!Sample_organism_ch1", ["Rattus norvegicus"] * len(rats)),
        line("!Sample_characteristics_ch1", ["tissue: eye"] * len(rats)),
        line("!Sample_data_row_count", [PROBES] * len(rats)),
        "!series_matrix_table_begin",
        line('"ID_REF"', rats.index),
    ]
    row = '"%s"' + "\t%.3f" * len(rats)
    lines += [row % cells for cells in table.itertuples(name=None)]
    lines.append("!series_matrix_table_end\n")
    return gzip.compress("\n".join(lines).encode(), compresslevel=1, mtime=0)


def upstream_files(folder):
    """Each study file's bytes, under the path of the address that sources.csv gives for it."""
    sources = csv.DictReader(io.StringIO(Path(folder, "sources.csv").read_text("utf-8")))
    return {urlsplit(row["url"]).path: Path(folder, row["file"]).read_bytes() for row in sources}


class Handler(BaseHTTPRequestHandler):
    timeout = 30

    def do_GET(self):
        server = self.server
        server.asked.append(self.path)
        if len(server.asked) <= server.busy:
            return self.send_error(503)
        if self.path not in server.files:
            return self.send_error(404)
        body = server.files[self.path]
        self.send_response(200)
        if server.states_length:
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: server.cut_after])

    def log_message(self, *args):
        pass


@contextmanager
def serving(files):
    """Serve bytes by path. A test can set the attributes below to make the server misbehave."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.address = f"http://127.0.0.1:{server.server_port}"
        server.files = dict(files)
        server.asked = []
        server.busy = 0  # how many requests get a 503
        server.cut_after = None  # how many bytes are sent before the connection closes
        server.states_length = True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


if __name__ == "__main__":
    Path(sys.argv[2]).write_bytes(series_matrix(sys.argv[1]))
