"""From an archive to a fitted estimator."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from .._archive._load import restore
from .._inference.panel import Panel
from .analysis import NoisePathAnalysis
from .stability import StabilitySelection

_ESTIMATORS: dict[str, Any] = {c.__name__: c for c in (NoisePathAnalysis, StabilitySelection)}


def load(path: str | os.PathLike[str], *, max_bytes: float = 4_000_000_000, **code: Any) -> Any:
    """Load an analysis or a panel that `save` wrote. It works as the original did.

    No code from the file is run. A function or class of your own is therefore not stored. The
    results are complete without it, but further fits need it to be passed again.

    Parameters
    ----------
    path : str or path
    max_bytes : int, default 4,000,000,000
        The largest uncompressed size of the archive to accept.
    **code
        The objects that the archive could not store, by parameter name: `selector`, `noise`,
        `threshold` or `cv`.

    Returns
    -------
    NoisePathAnalysis, StabilitySelection or Panel
        An analysis is fitted, and its `versions_` are the library versions it was saved with.

    Raises
    ------
    ValueError
        If the file is damaged, is not an archive, or comes from a newer twodss.

    Examples
    --------
    >>> import pathlib, tempfile, twodss
    >>> X, y, truth = twodss.datasets.make_table1(n_features=100, random_state=0)
    >>> analysis = twodss.NoisePathAnalysis(lam=1.0, n_replicates=20, random_state=0).fit(X, y)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     analysis.save(pathlib.Path(folder, "study.twodss"))
    ...     loaded = twodss.load(pathlib.Path(folder, "study.twodss"))
    >>> loaded.extend(10).scores_.equals(analysis.extend(10).scores_)
    True
    """
    file = Path(path).expanduser()
    with file.open("rb") as stream:
        start = stream.read(64)
    if start.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{"):
        if code:
            raise ValueError(f"A panel holds no code, so load() takes no {min(code)} with it.")
        return Panel._load(file)
    blank = {name: kind._settings(kind().get_params(False)) for name, kind in _ESTIMATORS.items()}
    result, answers, output = restore(path, max_bytes, blank, code)
    estimator = _ESTIMATORS[result.settings.estimator]()._holding_(result, answers)
    return estimator.set_output(transform=output)
