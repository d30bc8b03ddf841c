"""Helpers for messages. Names come from other people's files, so they are made safe to print."""

import sys

_LONGEST_SHOWN = 60


def printable(text: str) -> str:
    """The text on one line, with control characters spelt out."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else code_of(letter) for letter in text)


def shown(text: str) -> str:
    """A name or a value from a file, shortened and made printable for a message."""
    return printable(text[:_LONGEST_SHOWN]) + "..." * (len(text) > _LONGEST_SHOWN) or '""'


def code_of(letter: str) -> str:
    if letter.isascii():
        return f"\\x{ord(letter):02x}"
    return letter.encode("ascii", "backslashreplace").decode()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def describe(error: BaseException) -> str:
    """An error in one line, without Python's decorations."""
    if isinstance(error, OSError) and error.strerror:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
        return "; ".join([cause, *getattr(error, "__notes__", ())])
    if isinstance(error, MemoryError):
        return (type(error) is MemoryError and str(error)) or "there is not enough memory"
    return str(error)


def complain(line: str) -> None:
    print(printable(line), file=sys.stderr)
