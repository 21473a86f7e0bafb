"""The manual as a site: `make docs`. The pages are plain Markdown, and tools/pages.py adds what Sphinx needs."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import ibge

project = "ibge"
release = ibge.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "docs.tools.pages"]
exclude_patterns = ["_build"]

myst_heading_anchors = 4  # so that a link to a missing heading is a warning
smartquotes_action = "De"  # quotes stay straight, as Python needs them
highlight_language = "text"

default_role = "code"  # docstrings mark code as Markdown does
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"ibge {release}"
html_show_copyright = html_copy_source = False
html_static_path = ["tools/manual.css"]
html_css_files = ["manual.css"]
