"""What the manual adds to Sphinx: its navigation, MathML, and the choice of public members."""

import html
import re
import shutil

import public_interface
from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging

_LOG = logging.getLogger(__name__)
_WARNING = re.compile(r"^.*\.py:\d+: (\w*Warning: .*)(?:\n  .*)?", re.MULTILINE)


def add_navigation(app, name, source):
    """Appends the sidebar's contents to the README, which thus stays plain Markdown."""
    if name != app.config.root_doc:
        return
    for caption, pages in app.config.navigation.items():
        entries = "\n".join(f"{title} <{path}>" for title, path in pages.items())
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def add_index(app, error):
    if error is None and app.builder.format == "html":
        shutil.copy(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def shorten_warnings(app, document):
    """Drops the kernel's temporary file and the echoed line from a notebook's warnings."""
    for block in document.findall(nodes.literal_block):
        if "stderr" in block["classes"]:
            block.rawsource = _WARNING.sub(r"\1", block.astext())
            block[:] = [nodes.Text(block.rawsource)]


def _mathml(node, display):
    """Browsers typeset MathML themselves, so the site needs no script or font from outside."""
    # The converter knows the alignment of `aligned` only under the name `align*`.
    latex = node.astext().replace("{aligned}", "{align*}")
    try:
        mathml = convert(latex, display=display)
    except Exception:  # the converter's errors share no base class
        _LOG.warning("Cannot typeset %s", latex, location=node)
        return f"<code>{html.escape(latex)}</code>"
    # A browser would space a slash as widely as a plus sign.
    return mathml.replace("<mo>&#x0002F;</mo>", '<mo lspace="0" rspace="0">/</mo>')


def write_inline_math(writer, node):
    writer.body.append(_mathml(node, "inline"))
    raise nodes.SkipNode


def write_block_math(writer, node):
    writer.body.append(f'<div class="equation">{_mathml(node, "block")}</div>')
    raise nodes.SkipNode


def _public_members():
    """The members that the test of the interface pins, by the name of their class."""
    classes = [*public_interface.exported("eq"), *public_interface.results()]
    return {x.name.removeprefix("eq."): [member.name for member in x.members] for x in classes}


def drop_made_up_docstring(app, kind, name, value, options, lines):
    """Python gives a dataclass without a docstring its signature as one."""
    if kind == "class" and lines and re.match(rf"{value.__name__}\(", lines[0]):
        lines.clear()


def add_template_values(app, config):
    config.autosummary_context = {"public_members": _public_members()}


def setup(app):
    app.add_config_value("navigation", {}, "env")
    app.add_html_math_renderer("mathml", (write_inline_math, None), (write_block_math, None))
    app.connect("config-inited", add_template_values)
    app.connect("source-read", add_navigation)
    app.connect("doctree-read", shorten_warnings)
    app.connect("autodoc-process-docstring", drop_made_up_docstring)
    app.connect("build-finished", add_index)
