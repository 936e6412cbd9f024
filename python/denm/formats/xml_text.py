"""Users' words inside XML."""

import re
from xml.etree.ElementTree import Element, SubElement

_FORBIDDEN = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def child(parent: Element, tag: str, text: str | None = None, **attributes: object) -> Element:
    """Add an element. ElementTree escapes markup, but would write what XML cannot hold."""
    values = {name: _FORBIDDEN.sub(" ", str(value)) for name, value in attributes.items()}
    element = SubElement(parent, tag, values)
    element.text = text and _FORBIDDEN.sub(" ", text)
    return element
