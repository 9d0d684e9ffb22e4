"""Bytes as text, in whichever encoding they were saved."""

import codecs
import re

from eqmodels.symbolic.errors import DataError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_MICRO = re.compile(r"(?<![^\W_])[µμ](?:g|mol|M|eq|L)")
_CODE_PAGES = ["cp1252", "cp1251", "cp1250", "cp1253", "gb18030", "cp932", "cp949", "big5", "cp850"]


def decode(data: bytes, source: str, encoding: str | None) -> tuple[str, str]:
    """The text and the name of its encoding."""
    encoding = encoding or _wide_encoding(data)
    if encoding:
        try:
            return data.decode(encoding).removeprefix("\ufeff"), encoding
        except (LookupError, ValueError) as error:
            raise DataError(
                f'{source} cannot be read as {encoding} ({error}). Set encoding, like "cp1252".'
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", data[:4096])) > len(data[:4096]) / 50:
        raise DataError(f"{source} is neither text nor a workbook. Save it as CSV or xlsx.")
    text = data.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", text))
    if not strays:
        return text, "utf-8"
    if len(re.findall("[\x80-\u024f\u0370-\u03ff\u2000-\u22ff]", text)) >= strays:
        mended = re.sub("[\udc80-\udcff]", _as_windows, text)
        return mended, "utf-8"
    encoding = _code_page(data)
    return data.decode(encoding, "replace"), encoding


def _as_windows(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(data: bytes) -> str:
    """Numbers read alike in every code page; only labels and the µ of a unit depend on it."""
    sample = b"\n".join([line[:500] for line in data.splitlines() if not line.isascii()][:200])
    pages = [page for page in _CODE_PAGES if _MICRO.search(sample.decode(page, "replace"))]
    pages = pages or _CODE_PAGES
    if not re.search(rb"[\x80-\xff]{3}", sample):  # lone accents and signs, not another script
        return pages[0]
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else pages[0]
