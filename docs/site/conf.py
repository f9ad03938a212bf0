"""The manual. From the repository's root: sphinx-build -W -c docs/site . build/site

The root is the source folder, so a relative link means the same on the site as in a clone.
"""

import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging

import twodss

HERE = Path(__file__).resolve().parent

project = "twodss"
release = twodss.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]

root_doc = "README"
include_patterns = ["README.md", "docs/**", "notebooks/*.ipynb"]
exclude_patterns = ["docs/site/templates", "**/.ipynb_checkpoints"]
templates_path = [str(HERE / "templates")]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "off"  # the tests run the notebooks, and compare the saved outputs

default_role = "py:obj"
autosummary_generate = ["docs/site/templates/reference.rst"]
autosummary_ignore_module_all = False
autosummary_imported_members = True  # the lazy package's dir() hides that it has an __all__
# Stability and stability would share a file on Windows and macOS.
autosummary_filename_map = {"twodss.metrics.Stability": "twodss.metrics.Stability-class"}
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
strip_signature_backslash = True  # else selected_ loses its underscore
smartquotes = False  # the quotes in "1se" are code
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_math_renderer = "mathml"  # which browsers draw by themselves, with no network
html_title = "twodss"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
html_sidebars = {"README": []}
html_theme_options = {
    "footer_start": [],
    "footer_end": [],
    # The notebooks' code needs the width. The theme warns if two patterns match, so each is named.
    "secondary_sidebar_items": {"**": ["page-toc"]}
    | {f"notebooks/{path.stem}": [] for path in HERE.parents[1].glob("notebooks/*.ipynb")},
}

SECTIONS = """
```{toctree}
:hidden:

docs/site/course
docs/site/guide
Reference <docs/site/api/twodss>
```
"""


def add_sections(app, docname, source):
    if docname == root_doc:
        source[0] += SECTIONS


def check_reference(app, env):
    described = env.domains["py"].objects
    for name in twodss.__all__:
        if not name.startswith("_") and f"twodss.{name}" not in described:
            logging.getLogger(__name__).warning("the reference lacks twodss.%s", name)


def add_front_page(app, error):
    if error is None and app.builder.name == "html":
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def as_mathml(translator, node):
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    translator.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (as_mathml, None), (as_mathml, None))
    shutil.rmtree(HERE / "api", ignore_errors=True)  # a name that has gone must leave no page
    for name in twodss.__all__:
        getattr(twodss, name)  # autosummary sees a lazy name only once it is loaded
    app.connect("source-read", add_sections)
    app.connect("env-check-consistency", check_reference)
    app.connect("build-finished", add_front_page)
