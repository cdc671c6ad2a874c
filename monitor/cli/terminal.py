"""Text on its way to a terminal."""


def printable(text: object) -> str:
    """Other people's text may hold escape sequences, which a terminal would obey."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in str(text))
