"""XML as a tree whose elements know their rows. No entity is expanded, and nothing outside the file is read."""

import re
from dataclasses import dataclass, field

from drivers.limits import Refusal

_DEEPEST = 30
_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);|#)")
_START_TAG = re.compile(rb"""<(?:[^>"']++|"[^"]*+"|'[^']*+')*+>""")
_NO_ENTITIES = "Fieldbook expands no entity of XML. Write out each value, and remove the declarations."


@dataclass
class Element:
    """One element. Its name has no prefix, and the values of its attributes have no blanks at their ends."""

    name: str
    row: int
    attributes: dict[str, str] = field(default_factory=dict)
    children: list["Element"] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        """Return the text that stands directly in the element."""
        return "".join(self.texts).strip()


def parse(utf8: bytes) -> tuple[Element, list[tuple[int, str]]]:
    """Return the root, and the row and text of each comment. Raises Refusal for damaged XML, and for entities."""
    from xml.parsers import expat

    data = utf8.lstrip()
    rows_before = utf8[: len(utf8) - len(data)].count(b"\n")
    # The text is decoded already, whatever its first row says. Expat itself never opens a file or an address.
    parser = expat.ParserCreate("utf-8")
    parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_NEVER)
    open_elements, comments = [Element("", 0)], []

    def row() -> int:
        return rows_before + parser.CurrentLineNumber

    def start(name: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > _DEEPEST:
            raise Refusal("The elements lie too deep in each other.", row())
        # If the file names a DTD, Expat drops an unknown entity from an attribute without a word.
        if (tag := _START_TAG.match(data, parser.CurrentByteIndex)) and _ENTITY.search(tag[0]):
            raise Refusal(_NO_ENTITIES, row())
        element = Element(name.rpartition(":")[2], row(), {key: value.strip() for key, value in attributes.items()})
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def doctype(name: str, system: str | None, public: str | None, has_declarations: bool) -> None:
        if has_declarations:
            raise Refusal(f"The DOCTYPE has declarations of its own. {_NO_ENTITIES}", row())

    def unknown_entity(name: str, is_parameter: bool) -> None:
        raise Refusal(_NO_ENTITIES, row())

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = lambda text: open_elements[-1].texts.append(text)
    parser.CommentHandler = lambda text: comments.append((row(), text))
    parser.StartDoctypeDeclHandler = doctype
    parser.SkippedEntityHandler = unknown_entity
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        reason = f"The XML is damaged or cut off: {expat.ErrorString(error.code)}."
        raise Refusal(reason, min(rows_before + error.lineno, utf8.count(b"\n"))) from error
    return open_elements[0].children[0], comments
