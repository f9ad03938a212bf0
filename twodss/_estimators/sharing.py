"""Saving and reporting as methods of the estimators."""

from __future__ import annotations

import os
from collections.abc import Iterable

from .._archive._save import save
from .._core.notes import Note
from .._inference.inquiry import Holder
from .._inference.verdict.questions import examine
from .._io.output.atomic import check_output


class SharingMixin(Holder):
    """Thin methods that delegate to the archive and the report."""

    def save(self, path: str | os.PathLike[str], *, include_data: bool = True) -> None:
        """Write the analysis to one archive, for `twodss.load`.

        The archive holds the parameters, the seed, the library versions and the features that each
        fit selected. It contains no pickled objects. An existing file is replaced only once the
        new one is complete.

        Parameters
        ----------
        path : str or path
            By convention the name ends in ``.twodss``.
        include_data : bool, default=True
            Whether to store X and y. Without them the results, most plots and an outline of the
            study design remain, but nothing can be refitted.

        Warns
        -----
        UserWarning
            If a parameter is a function or class of your own, which cannot be restored.

        Examples
        --------
        >>> import pathlib, tempfile, twodss
        >>> X, y, truth = twodss.datasets.make_table1(n_features=100, random_state=0)
        >>> analysis = twodss.NoisePathAnalysis(lam=1.0, n_replicates=20, random_state=0).fit(X, y)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     analysis.save(pathlib.Path(folder, "study.twodss"), include_data=False)
        ...     twodss.load(pathlib.Path(folder, "study.twodss")).selected_ == analysis.selected_
        True
        """
        output = getattr(self, "_sklearn_output_config", {}).get("transform")
        save(self._inquiry_(), path, include_data, output)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        notes: str | Iterable[str] = (),
        fdr: float | None = None,
        checks: bool = True,
        include_data: bool = False,
    ) -> None:
        """Write a self-contained HTML report, with a paragraph for a paper's methods section.

        The report answers four questions. What survives the noise? Is that settled, and does the
        theory apply? Is it more than chance? Does it predict, and does it rest on one sample? The
        distinct signals follow as a further analysis.

        It uses the latest results of `panel`, `validate`, `influence` and `signals`, and runs and
        keeps any that are missing. The null test is included only if `null_test` has been run.

        Parameters
        ----------
        path : str or path
        title : str, optional
            The heading. By default it names the response.
        notes : str or list of str, optional
            Remarks for the reader, such as how the data were prepared. Shown as plain text.
        fdr : float, optional
            The false discovery rate for the q-values and the signals, and the level of the global
            test. By default that of the latest `signals`, or 0.1.
        checks : bool, default=True
            Whether to run `panel`, `validate` and `influence`, which take most of the time.
        include_data : bool, default=False
            Name outlying and influential samples, and plot the data behind the features.
            Otherwise the page holds no sample's values or ids.

        Examples
        --------
        >>> import pathlib, tempfile, twodss
        >>> X, y, truth = twodss.datasets.make_table1(n_features=100, random_state=0)
        >>> analysis = twodss.NoisePathAnalysis(lam=1.0, n_replicates=20, random_state=0).fit(X, y)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     analysis.report(page := pathlib.Path(folder, "study.html"), title="Pilot study")
        ...     "<h1>Pilot study</h1>" in page.read_text(encoding="utf-8")
        True
        """
        from .._report._page import write_report

        texts = [notes] if isinstance(notes, str) else notes
        # What `clean` tells carries its note, by which the samples' ids can be left out.
        remarks = [getattr(text, "note", None) or Note("preparation", str(text)) for text in texts]
        inquiry = self._inquiry_()
        check_output(path)
        if include_data:
            inquiry.result.require_data("include_data=True")
        examine(inquiry, fdr, checks)
        write_report(inquiry, path, title, remarks, include_data=include_data)
