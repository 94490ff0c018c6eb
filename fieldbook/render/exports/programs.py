"""Input for other adjustment programs, weighted as `adjust` would weigh it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from xml.etree import ElementTree

import polars as pl

from drivers.programs.starnet import NO_LENGTH
from fieldbook.errors import UsageError
from fieldbook.model import findings
from fieldbook.model.keys import look_up
from fieldbook.network.datum import datum_findings, model_of
from fieldbook.network.network import Network
from fieldbook.views import sentences

_GAMA_NAMESPACE = "http://www.gnu.org/software/gama/gama-local"
_STARNET_NAME_LENGTH = 15
_JAG3D_GROUPS = {"fixed": "reference", "weighted": "stochastic", "datum": "datum", None: "new"}


@dataclass(frozen=True, eq=False)
class Written:
    """The bytes of an export, its findings, and further files by the word that is added to their name."""

    content: bytes
    findings: pl.DataFrame
    companions: dict[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class _Input:
    """The network, with names that the program allows. In a part without control, every point is `datum`."""

    points: pl.DataFrame  # `name`, `height_m` (the given one, if any), `adjusted_m`, `sigma_mm`, `role`, `part`
    sections: pl.DataFrame  # `from`, `to`, `dh_m`, `sigma_mm`, `length_km`
    comments: list[str]
    findings: pl.DataFrame

    @property
    def comment_rows(self) -> list[str]:
        """Return the comments as rows of a text file."""
        return [f"# {comment}" for comment in self.comments]


def gama(network: Network) -> Written:
    """Return the network as XML for GNU Gama."""
    given = _input_of(network, r"[\x00-\x1f\x7f\ufffe\uffff]|(?<= ) ")
    root = ElementTree.Element("gama-local", xmlns=_GAMA_NAMESPACE)
    body = ElementTree.SubElement(root, "network")
    ElementTree.SubElement(body, "description").text = "\n".join(given.comments)
    # Gama drops an observation that misses by more than tol-abs, and still succeeds. That would hide a blunder.
    parameters = {"sigma-apr": f"{network.weighting.prior:g}", "sigma-act": "aposteriori", "tol-abs": "20000000"}
    ElementTree.SubElement(body, "parameters", parameters | {"cov-band": "0"})
    content = ElementTree.SubElement(body, "points-observations")
    for name, height_m, role in given.points.select("name", "height_m", "role").iter_rows():
        held = {"fix": "z"} if role == "fixed" else {"adj": "Z" if role == "datum" else "z"}
        ElementTree.SubElement(content, "point", {"id": name, "z": f"{height_m:.6f}", **held})
    differences = ElementTree.SubElement(content, "height-differences")
    for start, end, dh_m, sigma_mm, length_km in given.sections.iter_rows():
        observed = {"from": start, "to": end, "val": f"{dh_m:.7f}", "stdev": f"{sigma_mm:.6f}"}
        ElementTree.SubElement(differences, "dh", observed | ({"dist": f"{length_km:.6f}"} if length_km else {}))
    if (weighted := given.points.filter(role="weighted")).height:
        coordinates = ElementTree.SubElement(content, "coordinates")
        for name, height_m in weighted.select("name", "height_m").iter_rows():
            ElementTree.SubElement(coordinates, "point", id=name, z=f"{height_m:.6f}")
        variances = " ".join(f"{sigma_mm**2:.12f}" for sigma_mm in weighted["sigma_mm"])
        ElementTree.SubElement(coordinates, "cov-mat", dim=str(weighted.height), band="0").text = variances
    ElementTree.indent(root)
    return Written(ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n", given.findings)


def starnet(network: Network) -> Written:
    """Return the network as a data file for STAR*NET."""
    given = _input_of(network, r"[^0-9A-Za-z_./]|^\.", _STARNET_NAME_LENGTH)
    rows = [*given.comment_rows, ".UNITS METERS"]
    held = given.points.filter(
        pl.col("role").is_not_null(), (pl.col("role") != "datum") | pl.col("part").is_first_distinct().over("role")
    )
    # A single datum point keeps the heights of the whole datum only if it is held where the adjustment puts it.
    held = held.with_columns(height_m=pl.when(role="datum").then("adjusted_m").otherwise("height_m"))
    for name, height_m, sigma_mm, role in held.select("name", "height_m", "sigma_mm", "role").iter_rows():
        if role == "datum":
            rows.append("# A free network: this one point is held.")
        rows.append(f"E {name} {height_m:.6f} {f'{sigma_mm / 1000:.9f}' if role == 'weighted' else '!'}")
    if given.sections["length_km"].null_count():
        rows.append(f"# {NO_LENGTH}")
    for start, end, dh_m, sigma_mm, length_km in given.sections.iter_rows():
        rows.append(f"L {start}-{end} {dh_m:.7f} {(length_km or 0.001) * 1000:.3f} {sigma_mm / 1000:.9f}")
    return Written(_text(rows), given.findings)


def jag3d(network: Network) -> Written:
    """Return the sections for JAG3D, and a file for each group of points.

    A row has a length or a standard deviation, never both. JAG3D decides which it is by its size.
    """
    given = _input_of(network, r"[\s\x00-\x1f#]")
    if (wide := given.sections.filter(pl.col("sigma_mm") >= 1000)).height:
        raise UsageError(
            f"{wide['from'][0]} → {wide['to'][0]} has a standard deviation of a metre or more, which JAG3D would "
            "take for a length. Scale the weights, or use another format."
        )
    rows = [*given.comment_rows, "# from, to, height difference and standard deviation, in metres"]
    for start, end, dh_m, sigma_mm, _ in given.sections.iter_rows():
        rows.append(f"{start} {end} {dh_m:.7f} {sigma_mm / 1000:.9f}")
    groups: dict[str, list[str]] = {}
    for name, height_m, sigma_mm, role in given.points.select("name", "height_m", "sigma_mm", "role").iter_rows():
        sigma = f" {sigma_mm / 1000:.9f}" if role == "weighted" else ""
        groups.setdefault(_JAG3D_GROUPS[role], []).append(f"{name} {height_m:.6f}{sigma}")
    return Written(_text(rows), given.findings, {group: _text(points) for group, points in groups.items()})


PROGRAMS: dict[str, Callable[[Network], Written]] = {"gama": gama, "starnet": starnet, "jag3d": jag3d}


def _text(rows: list[str]) -> bytes:
    return "".join(f"{row}\r\n" for row in rows).encode()


def _input_of(network: Network, forbidden: str, longest: int | None = None) -> _Input:
    model = model_of(network)
    names = pl.Series(_allowed_names(network.names.to_list(), forbidden, longest), dtype=pl.String)
    to_prior = network.weighting.prior / network.weighting.sigma_of_unit_weight_mm
    control = network.control.select("node", pl.col("sigma_mm") * to_prior, "role", given_m="height_m")
    datum = pl.col("datum")
    role = (
        pl.when(datum.is_in(["free", "none"]))
        .then(pl.lit("datum"))
        .when((pl.col("role") != "datum") | (datum == "datum"))
        .then("role")
    )
    points = network.nodes.with_columns(name=names, adjusted_m=model.heights(model.solution.values)[0])
    points = points.with_columns(look_up(model.datums.to_frame().with_row_index("part"), "datum", part=points["part"]))
    points = points.join(control, on="node", how="left", maintain_order="left")
    points = points.with_columns(role=role, height_m=pl.coalesce("given_m", "adjusted_m"))
    sections = network.legs.select(
        look_up(points, "name", node=network.legs["start"]).alias("from"),
        look_up(points, "name", node=network.legs["end"]).alias("to"),
        "dh_m",
        (network.cofactors.sqrt() * network.weighting.prior).alias("sigma_mm"),
        "length_km",
    )
    mapped = points.filter(pl.col("name") != pl.col("point"))
    system = network.request.system_in_words
    comments = [f"Clean sections from Fieldbook, in metres; {system}.{sentences.corrections(network.checked)}"]
    comments += [f"{name} is {point!a}" for name, point in mapped.select("name", "point").iter_rows()]
    if not network.nodes["is_named"].all():
        comments.append("A name such as _1_25 is a set-up or a point without a name, at row 25 of the first file.")
    local = points.filter(datum="none").unique("part", keep="first", maintain_order=True)
    comments += [f"The part with {name} has no control. Its heights are local." for name in local["name"]]
    found = [
        findings.each("name-mapped", mapped),
        network.findings_on_inputs(weighed=True),
        datum_findings(model).filter(pl.col("code") != "free-network").with_columns(severity=pl.lit("warning")),
    ]
    return _Input(points, sections, comments, pl.concat(found))


def _allowed_names(names: list[str], forbidden: str, longest: int | None) -> list[str]:
    """Return each name as it is, or as near to it as the program allows. No two points get the same name."""
    pattern = re.compile(forbidden)
    allowed = [pattern.sub("_", name)[:longest] for name in names]
    taken = {name for name, own in zip(names, allowed, strict=True) if name == own}
    tried: dict[str, int] = {}
    for n, (name, stem) in enumerate(zip(names, allowed, strict=True)):
        if name != stem:
            while allowed[n] in taken:
                tried[stem] = tried.get(stem, 1) + 1
                ending = f"_{tried[stem]}"
                allowed[n] = (stem[: longest - len(ending)] if longest else stem) + ending
            taken.add(allowed[n])
    return allowed
