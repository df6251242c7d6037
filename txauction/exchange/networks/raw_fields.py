"""The free format of a line of a PSS/E RAW file."""

import re

# A name may hold an apostrophe, so a quote closes it only if a separator and no more of the name follows.
_FIELD = re.compile(
    r"""\s*+(?:
        (?P<quoted>'[^,]*?'(?=\s*(?:[,/]|$)|\s+[-+.\d'"])|'.*?'(?=[\s,/]|$)|"[^"]*")
        |(?P<bare>[^\s,/'"][^\s,/]*+|(?=,))
    )\s*+,?""",
    re.VERBOSE,
)
_MOST_FIELDS = 200


def split(line: str) -> tuple[list[str], str]:
    """The fields, with any quotes still on, and what follows them: a comment from its slash, or an unclosed quote."""
    fields: list[str] = []
    position = 0
    while len(fields) < _MOST_FIELDS and (field := _FIELD.match(line, position)):
        fields.append(field["quoted"] or field["bare"])
        position = field.end()
    return fields, line[position:].strip()


def is_quoted(field: str) -> bool:
    return field.startswith(("'", '"'))


def unquoted(field: str) -> str:
    return field[1:-1].replace("''", "'") if is_quoted(field) else field
