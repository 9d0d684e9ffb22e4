"""Sphinx's settings for the manual. Build it with `make docs`.

The sources are the README, `docs/` and `notebooks/` as they lie in the repository, so the same
relative links work on a forge and in the site.
"""

import sys
import tomllib
from pathlib import Path

import eqmodels

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE), str(HERE.parents[1] / "tests")]

project = "eqmodels"
release = eqmodels.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "manual_hooks",
]

root_doc = "README"
include_patterns = ["README.md", "docs/**", "notebooks/*.ipynb", "examples/cases/README.md"]
exclude_patterns = [".*", "build", "docs/site"]
templates_path = [str(HERE / "templates")]
navigation = tomllib.loads((HERE / "navigation.toml").read_text(encoding="utf-8"))

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
highlight_language = "text"

# A notebook runs again only when its code has changed.
nb_execution_mode = "cache"
nb_execution_cache_path = str(HERE.parents[1] / "build" / "notebooks")
nb_execution_timeout = 600
nb_execution_raise_on_error = True
nb_merge_streams = True

default_role = "literal"  # docstrings mark code with single backticks
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
napoleon_use_param = napoleon_use_rtype = False  # types are words here, and not links
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "eqmodels"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
copybutton_selector = "div:not(.highlight-output, .output) > div.highlight > pre"
