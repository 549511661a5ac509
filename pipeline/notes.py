"""Messages for the user that are not errors. The commands print them; programs get them logged."""

import logging

LOG = logging.getLogger("vaxgrid")


def note(message: str) -> None:
    LOG.warning("%s", message)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
