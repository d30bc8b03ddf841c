"""Names in the cells of a table, where a spreadsheet must not take them for anything but text."""

import re

from jaxdpg.formats.names import code_of, escaped, unescaped

_TEXT_MARK = "'"
# Of all that starts with a letter, spreadsheets convert truth values and dates such as MARCH1.
_CONVERTED = re.compile(
    r"(?i)true|false|wahr|falsch|vrai|faux|verdadero|falso"
    r"|(?:jan|ene|feb|f[eé]v|m[aä]r|a[pbv]r|ma[yi]|ju[nli]|a[ug][go]|ao[uû]|sep|o[ck]t|nov|d[eéi][cz])"
    r"[^\W\d]{0,7}[-./, ]{0,3}\d[-./,: \d]*"
)
# Outer spaces would be trimmed, and some spreadsheets start a new cell after any semicolon.
_FRAGILE = re.compile(r'\A | \Z|;(?=[-+=@" ])')


def cell_for(name: str) -> str:
    """The name, quoted for CSV. An apostrophe marks and guards any that is not plain text."""
    if not _is_plain(name):
        name = _TEXT_MARK + _FRAGILE.sub(lambda found: code_of(found[0]), escaped(name))
    return '"' + name.replace('"', '""') + '"' if re.search('[",;]', name) else name


def name_in(cell: str) -> str:
    # An apostrophe that guards nothing belongs to the name, as in 's-Hertogenbosch.
    if cell.startswith(_TEXT_MARK) and not _is_plain(cell[1:]):
        return unescaped(cell[1:])
    return cell


def _is_plain(name: str) -> bool:
    return (
        name[:1].isalpha()
        and escaped(name) == name
        and not (_CONVERTED.fullmatch(name) or _FRAGILE.search(name))
    )
