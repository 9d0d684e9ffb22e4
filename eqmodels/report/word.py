"""Tables as a Word document, ruled as journals set them. The file needs only three small parts."""

import io
import re
import zipfile
from collections.abc import Sequence
from xml.sax.saxutils import escape

from eqmodels.report.blocks import Table, shown
from eqmodels.report.readable import typeset

_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_TYPES = (
    f'<Types xmlns="{_PACKAGE}/content-types">'
    '<Default Extension="rels" '
    'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Override PartName="/word/document.xml" ContentType="application/'
    'vnd.openxmlformats-officedocument.wordprocessingml.document.main+xml"/></Types>'
)
_LINKS = (
    f'<Relationships xmlns="{_PACKAGE}/relationships"><Relationship Id="main" Type="http://'
    'schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument" '
    'Target="word/document.xml"/></Relationships>'
)
_NAMESPACE = "http://schemas.openxmlformats.org/wordprocessingml/2006/main"
_RULE = '<w:{} w:val="single" w:sz="6" w:space="0" w:color="000000"/>'
_PAGE_WIDTH = 9000  # in twentieths of a point


def word_document(tables: Sequence[Table]) -> bytes:
    """Each table under its caption, with the words and digits that the report shows."""
    body = "".join(
        _paragraph(table.name, is_bold=True) + _table(table) + "<w:p/>" for table in tables
    )
    document = f'<w:document xmlns:w="{_NAMESPACE}"><w:body>{body}</w:body></w:document>'
    parts = {"[Content_Types].xml": _TYPES, "_rels/.rels": _LINKS, "word/document.xml": document}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, xml in parts.items():
            archive.writestr(name, '<?xml version="1.0" encoding="UTF-8"?>' + xml)
    return buffer.getvalue()


def _paragraph(text: str, is_bold: bool = False) -> str:
    text = escape(re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text))
    style = f'<w:rPr>{"<w:b/>" if is_bold else ""}<w:sz w:val="18"/></w:rPr>'
    return f'<w:p><w:r>{style}<w:t xml:space="preserve">{text}</w:t></w:r></w:p>'


def _table(table: Table) -> str:
    if table.readable is None:
        frame = table.flat.head(Table.MOST_SHOWN).map(shown)
    else:
        frame = table.readable.map(lambda cell: typeset(str(cell)))
    columns = [[str(name), *cells] for name, cells in frame.items() if any(cells) or frame.empty]
    header, *rows = list(zip(*columns, strict=True)) or [("",)]
    under = f"<w:tcPr><w:tcBorders>{_RULE.format('bottom')}</w:tcBorders></w:tcPr>"
    lines = ["".join(f"<w:tc>{under}{_paragraph(cell, is_bold=True)}</w:tc>" for cell in header)]
    lines += ["".join(f"<w:tc>{_paragraph(cell)}</w:tc>" for cell in row) for row in rows]
    rules = f"<w:tblBorders>{_RULE.format('top')}{_RULE.format('bottom')}</w:tblBorders>"
    widths = f'<w:gridCol w:w="{_PAGE_WIDTH // len(header)}"/>' * len(header)
    start = f'<w:tblPr><w:tblW w:w="5000" w:type="pct"/>{rules}</w:tblPr>'
    start += f"<w:tblGrid>{widths}</w:tblGrid>"
    return f"<w:tbl>{start}{''.join(f'<w:tr>{line}</w:tr>' for line in lines)}</w:tbl>"
