"""Text from a device or a user, made safe to show."""


def printable(text: str, keep: str = "") -> str:
    """Return the text with control characters, other than those in `keep`, spelled as escapes."""
    if text.isprintable():
        return text
    return "".join(
        char if char.isprintable() or char in keep else char.encode("unicode_escape").decode()
        for char in text
    )


def counted(count: int, noun: str) -> str:
    """Return such as `1 arc` or `1,200 arcs`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
