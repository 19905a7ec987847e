"""Settings for the manual's site, which `make docs` builds. Its pages load nothing from the web."""

import logging
import sys
from pathlib import Path

import qgibbs

sys.path.insert(0, str(Path(__file__).with_name("_extensions")))

project = "qgibbs"
release = qgibbs.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "checkout_links",
    "formulas",
    "plain_docstrings",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
myst_update_mathjax = False

add_module_names = False
autodoc_default_options = {
    "members": True,
    "inherited-members": "BlockEncoding, BaseException, tuple",
}
autodoc_inherit_docstrings = False
autodoc_typehints = "none"
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"qgibbs {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False


def setup(app):
    # The theme's syntax colours switch on every library's INFO messages when they are imported.
    logging.getLogger("qiskit").setLevel(logging.WARNING)
