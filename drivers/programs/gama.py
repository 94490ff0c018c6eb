"""The XML input of GNU Gama's program gama-local.

Heights are in metres, `dist` is in kilometres, and `stdev` and `sigma-apr` are in millimetres. A height difference
without `stdev` has the standard deviation `sigma-apr` · √`dist`.
"""

import re
from collections.abc import Iterator, Sequence

from drivers.limits import Refusal
from drivers.notices import Notice
from drivers.options import ReadOptions
from drivers.programs.contents import (
    BadRow,
    Contents,
    Known,
    Section,
    height_of,
    is_blank_or_zero,
    positive_of,
    quoted,
    read_each,
)
from drivers.programs.gama_covariance import accuracies_of
from drivers.programs.xml_tree import Element, parse
from drivers.schema import Batch
from drivers.text import Text

_ROOT = re.compile(r"<(?:!DOCTYPE\s+|\w+:)?gama-(?:local|xml)[\s>\[]")
_DATA_IN_COMMENT = re.compile(r"<(?:dh|point)\s")
_DEFAULT_SIGMA0_MM = 10.0
_FRAMES = ("gama-local", "gama-xml", "network", "points-observations")
_GROUPS = ("height-differences", "obs", "coordinates", "vectors")
_OTHER_KINDS = {
    **{name: name for name in ("direction", "distance", "angle", "azimuth")},
    **{"s-distance": "slope distance", "z-angle": "zenith angle", "vec": "vector"},
}
_ATTRIBUTES = {
    "dh": {"from", "to", "val", "stdev", "dist", "extern"},
    "point": {"id", "x", "y", "z", "fix", "adj", "extern"},
}
# These say how Gama tests and lists its results. Fieldbook has its own tests, and gives both kinds of sigma.
_OTHER_PARAMETERS = (
    *("conf-pr", "tol-abs", "sigma-act", "cov-band", "algorithm", "language", "encoding", "angular", "angles"),
    *("latitude", "ellipsoid", "update-constrained-coordinates"),
)


def recognise(head: str) -> bool:
    """Return whether the text is XML with the root of gama-local."""
    return head.lstrip().startswith("<") and bool(_ROOT.search(head))


def read(texts: Sequence[Text], options: ReadOptions) -> Batch:
    """Return the sections, the control and the notices of these files."""
    return read_each(texts, lambda text: _Reader().read(text))


class _Reader:
    """Reads one file. A point may be described in several elements, so the control is known only at the end."""

    def __init__(self) -> None:
        self.contents = Contents()
        self.sigma0_mm: float | None = None
        self.heights: dict[str, Known] = {}
        self.roles: dict[str, tuple[int, str]] = {}  # the row, and "fixed", "datum" or "new"

    def read(self, text: Text) -> Contents:
        """Return all that the file holds."""
        root, comments = parse(text.utf8)
        for row, comment in comments:
            if _DATA_IN_COMMENT.search(comment):
                self.contents.leave(row, "switched-off")
            else:
                self.contents.comment(row, comment)
        for element in self._inside_frames(root):
            if element.name == "description":
                self.contents.comment(element.row, element.text)
            elif element.name == "parameters":
                self._parameters(element)
            elif element.name == "point":
                with self.contents.reading(element.row):
                    self._point(element)
            elif element.name in _GROUPS:
                self._group(element)
            else:
                self._other(element)
        self._add_sigma0()
        self._add_control()
        return self.contents

    def _inside_frames(self, element: Element) -> Iterator[Element]:
        if element.name not in _FRAMES:
            yield element
            return
        self._refuse_text(element)
        if sum(child.name == "network" for child in element.children) > 1:
            raise Refusal("The file has more than one <network>. Put each in a file of its own.", element.row)
        for child in element.children:
            yield from self._inside_frames(child)

    def _refuse_text(self, element: Element) -> None:
        """Report text between the elements. It may be an element that has lost its first sign."""
        with self.contents.reading(element.row):
            if element.text:
                raise BadRow(f"<{element.name}> has the text {quoted(' '.join(element.text.split()))} in it")

    def _other(self, element: Element) -> None:
        with self.contents.reading(element.row):
            if element.name not in _OTHER_KINDS:
                raise BadRow(f"<{element.name}> is not an element that gama-local has in this place")
            self.contents.count(element.row, _OTHER_KINDS[element.name])

    def _parameters(self, element: Element) -> None:
        for name, value in element.attributes.items():
            if name == "sigma-apr":
                try:
                    self.sigma0_mm = positive_of(value, name)
                except BadRow as error:
                    raise Refusal(f"The weights are unknown, because {error}.", element.row) from error
            elif name in _OTHER_PARAMETERS:
                self.contents.leave(element.row, "option", name)
            else:
                self.contents.say(element.row, Notice("option-refused", option=quoted(name)))
        for child in element.children:
            self._other(child)

    def _point(self, element: Element, is_observed: bool = False) -> str:
        """Note the role and the height of a point, and return its name."""
        given = _attributes_of(element)
        name, fixed, adjusted = given.get("id"), given.get("fix", ""), given.get("adj", "")
        if not name:
            raise BadRow("id is missing")
        if (fixed + adjusted).strip("xyzXYZ"):
            raise BadRow("fix and adj may have only the letters x, y and z")
        if "z" in given and not is_observed:
            known = Known(element.row, name, height_of(given["z"], "z"))
            if (earlier := self.heights.setdefault(name, known)).height_m != known.height_m:
                raise BadRow(f"row {earlier.row} gives another z for {name}")
        if "z" in fixed.lower():
            self.roles[name] = element.row, "fixed"
        elif "z" in adjusted.lower():
            self.roles[name] = element.row, "datum" if "Z" in adjusted else "new"
        if "x" in given or "y" in given:
            self.contents.leave(element.row, "position", name)
        return name

    def _group(self, group: Element) -> None:
        """Read a group of observations. Its covariance matrix has a place for each of their values."""
        self._refuse_text(group)
        matrices = [child for child in group.children if child.name == "cov-mat"]
        wanted: dict[int, Element] = {}
        size = 0
        for child in group.children:
            if child.name == "dh":
                wanted[size] = child
                size += 1
            elif child.name == "point" and group.name == "coordinates":
                size += sum(axis in child.attributes for axis in "xyz")
                if "z" in child.attributes:
                    wanted[size - 1] = child
                else:
                    self.contents.count(child.row, "observed position")
            elif child.name != "cov-mat":
                self._other(child)
                size += 3 if child.name == "vec" else 1
        if not wanted:
            return
        try:
            if len(matrices) > 1:
                raise BadRow("its group has more than one <cov-mat>")
            given = accuracies_of(matrices[0], size, wanted) if matrices else None
        except BadRow as error:
            self.contents.say(matrices[0].row, Notice("covariance-refused.bad", count=len(wanted), text=str(error)))
            return
        if given and given.correlated:
            rows = sorted({wanted[place].row for place in given.correlated})
            self.contents.say(matrices[0].row, Notice("covariance-refused", count=len(given.correlated), rows=rows))
        for place, child in wanted.items():
            if not given or place not in given.correlated:
                self._observation(child, group, given.sigmas_mm[place] if given else None)

    def _observation(self, element: Element, group: Element, sigma_mm: float | None) -> None:
        if element.name == "point":
            with self.contents.reading(element.row):
                name, height_m = self._point(element, is_observed=True), height_of(element.attributes["z"], "z")
                if sigma_mm is None:
                    raise BadRow("an observed height needs a <cov-mat>")
                self.contents.control.append(Known(element.row, name, height_m, sigma_mm, "weighted"))
            return
        ends = (element.attributes.get("from", group.attributes.get("from", "")), element.attributes.get("to", ""))
        with self.contents.reading(element.row, ends):
            given = _attributes_of(element)
            if not all(ends):
                raise BadRow("from or to is missing")
            if sigma_mm is None and "stdev" in given:
                sigma_mm = positive_of(given["stdev"], "stdev")
            if sigma_mm is None and "dist" not in given:
                raise BadRow("it has neither stdev nor dist, so it has no weight")
            length_km = None if sigma_mm and is_blank_or_zero(given.get("dist")) else positive_of(given["dist"], "dist")
            dh_m = height_of(given.get("val"), "val")
            self.contents.sections.append(Section(element.row, *ends, dh_m, length_km, sigma_mm=sigma_mm))

    def _add_sigma0(self) -> None:
        sections, sigma0_mm = self.contents.sections, self.sigma0_mm or _DEFAULT_SIGMA0_MM
        by_length = [section.row for section in sections if section.length_km and not section.sigma_mm]
        if by_length and self.sigma0_mm is None:
            self.contents.say(by_length[0], Notice("weights-unknown.gama", sigma0_mm=sigma0_mm))
        sections[:] = [section._replace(sigma0_mm=sigma0_mm) for section in sections]

    def _add_control(self) -> None:
        """Add the fixed points, and the datum points of each part that has no other control."""
        contents = self.contents
        observed = {known.point: known for known in contents.control}
        fixed = {name: row for name, (row, role) in self.roles.items() if role == "fixed"}
        for name, row in fixed.items():
            with contents.reading(row):
                if name not in self.heights and name not in observed:
                    raise BadRow(f"{name} is fixed, but it has no z")
                known = self.heights.get(name) or observed[name]
                contents.control.append(known._replace(sigma_mm=None, role="fixed"))
        held = _joined_to({*fixed, *observed}, contents.sections)
        for name, known in self.heights.items():
            if name not in held and name in self.roles and self.roles[name][1] == "datum":
                contents.control.append(known._replace(role="datum"))
            elif name not in fixed and name not in observed:
                contents.leave(known.row, "start-height", name)
        undeclared = [(each.row, end) for each in contents.sections for end in each[1:3] if end not in self.roles]
        if undeclared:
            points = list(dict.fromkeys(name for _, name in undeclared))
            contents.say(undeclared[0][0], Notice("point-undeclared", points=points))


def _attributes_of(element: Element) -> dict[str, str]:
    """Return the attributes of a `dh` or a `point`. Raises BadRow if it has anything else."""
    if unknown := sorted(set(element.attributes) - _ATTRIBUTES[element.name]):
        raise BadRow(f"<{element.name}> has the unknown attribute {quoted(unknown[0])}")
    if element.children or element.text:
        raise BadRow(f"<{element.name}> must have nothing but attributes")
    return element.attributes


def _joined_to(points: set[str], sections: list[Section]) -> set[str]:
    """Return these points, and all that the sections join to them."""
    neighbours: dict[str, list[str]] = {}
    for section in sections:
        neighbours.setdefault(section.start, []).append(section.end)
        neighbours.setdefault(section.end, []).append(section.start)
    reached, waiting = set(points), list(points)
    while waiting:
        new = set(neighbours.get(waiting.pop(), ())) - reached
        reached |= new
        waiting += new
    return reached
