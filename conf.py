"""Sphinx configuration. The site is index.md, spec/ and docs/."""

import qnverify

project = "qnverify"
release = qnverify.__version__

extensions = [
    "myst_parser",
    "qnverify.sphinxext",
    "sphinx.ext.autodoc",
    "sphinx-mathjax-offline",
    "sphinx_copybutton",
    "sphinx_design",
]
include_patterns = ["index.md", "spec/*.md", "docs/*.md"]

myst_enable_extensions = ["colon_fence", "dollarmath"]
myst_heading_anchors = 3
smartquotes_action = "q"  # "--json" keeps its two hyphens

html_theme = "furo"
html_title = "qnverify"
html_show_copyright = False
html_copy_source = False
html_use_index = False
copybutton_exclude = ".linenos, .gp, .go"
