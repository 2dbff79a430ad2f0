"""Our messages as someone in R should read them."""

import re

from bridge.errors import visible
from bridge.options import faces
from bridge.options.registry import KEYS

# The package saves a data frame under the name of the argument that held it.
_SAVED_FRAME = re.compile(r"(?<![\w./\\-])(?:(data)|argument-([a-z_]+)-\d+)\.rds\b")
_COMMAND_LINE = re.compile(r'salmon-bridge forecast ("(?:[^"\\]|\\.)*")')
# A value that is refused is named by its place in a study, such as forecast.level.
_OF_ARGUMENTS = "The settings: "
_ARGUMENT_AT = {f"{one.section}.{one.key}".lstrip("."): f"`{name}`" for name, one in KEYS.items()}


def for_r_user(message: object) -> str:
    text = faces.worded(str(message), faces.for_r)
    text = _SAVED_FRAME.sub(lambda found: f"`{found[1] or found[2]}`", text)
    text = _COMMAND_LINE.sub(r"salmon_forecast(\1)", text)
    if text.startswith(_OF_ARGUMENTS):
        place, space, rest = text.removeprefix(_OF_ARGUMENTS).partition(" ")
        text = _ARGUMENT_AT.get(place, place) + space + rest
    return visible(text)
