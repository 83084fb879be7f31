"""Options that are repeated as KEY=VALUE."""

from coral_rs.errors import InputError
from coral_rs.tables.names import quote


def key_values(arguments: list[str] | None) -> dict[str, str]:
    texts: dict[str, str] = {}
    for argument in arguments or ():
        key, equals, text = map(str.strip, argument.partition("="))
        if not (key and equals):
            raise InputError(f"expected KEY=VALUE, not {quote(argument)}")
        if key in texts:
            raise InputError(f"{quote(key)} is given twice")
        texts[key] = text
    return texts
