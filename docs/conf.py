"""Settings of the site: sphinx-build -W docs build/site."""

import fastEVE

project = "fastEVE"
release = version = fastEVE.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinxarg.ext",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4  # The same as GitHub's, so that links work in both places.
default_role = "code"
smartquotes = False  # They would spoil flags and arguments that a reader copies.
autodoc_typehints = "none"  # The docstrings give the types in words.
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"
html_theme = "furo"
html_title = f"fastEVE {release}"
html_show_copyright = False
