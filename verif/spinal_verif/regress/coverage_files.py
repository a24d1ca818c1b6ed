"""Coverage for other tools: the bins in UCIS's XML, and the lines in lcov's format."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import groupby
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from spinal_verif.coverage.unused_entries import unused_entries
from spinal_verif.regress.summary import Summary

_NOWHERE = {"file": "1", "line": "1", "inlineCount": "1"}  # the schema wants a place in a source


def ucis(summary: Summary) -> str:
    """The point `core.group.name` is a coverpoint of a covergroup of an instance. So is a cross."""
    now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S")
    root = Element("UCIS", ucisVersion="1.0", writtenBy="spinal", writtenTime=now)
    SubElement(root, "sourceFiles", fileName="results.json", id="1")
    run = {"logicalName": "regress", "testStatus": str(summary.ok).lower(), "date": now}
    tool = {"vendorId": "spinal", "vendorTool": "spinal", "toolCategory": "UCIS:simulator"}
    versions = {"ucisVersion": "1.0", "vendorToolVersion": version("spinal-codes")}
    SubElement(root, "historyNodes", {"historyNodeId": "0", **run, **tool, **versions})
    points = sorted(name.split(".", 2) for name in summary.results.hits)
    for core, of_core in groupby(points, lambda parts: parts[0]):
        instance = SubElement(root, "instanceCoverages", name=core, key=core, moduleName=core)
        SubElement(instance, "id", _NOWHERE)
        for name, of_group in groupby(of_core, lambda parts: parts[1]):
            holder = SubElement(instance, "covergroupCoverage")
            group = SubElement(holder, "cgInstance", name=name, key=name)
            SubElement(group, "options")
            kind = SubElement(group, "cgId", cgName=f"{core}.{name}", moduleName=core)
            for place in "cginstSourceId", "cgSourceId":
                SubElement(kind, place, _NOWHERE)
            for parts in of_group:
                _coverpoint(group, parts[-1], summary.results.hits[".".join(parts)])
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'


def _coverpoint(group: Element, name: str, bins: Mapping[str, int]) -> None:
    point = SubElement(group, "coverpoint", name=name, key=name)
    SubElement(point, "options")
    for at, (one, count) in enumerate(bins.items()):
        holder = SubElement(point, "coverpointBin", name=one, key=str(at), type="bins")
        values = SubElement(holder, "range", {"from": str(at), "to": str(at)})
        SubElement(values, "contents", coverageCount=str(count))


def lcov(summary: Summary, paths: Mapping[str, Path]) -> str:
    """A line with several counters, such as an `if` and its `else`, has each as a branch."""
    text = []
    for core, source in summary.sources.items():
        unused, lines = unused_entries(summary.config, source), defaultdict(list)
        for key, count in summary.results.code_hits.items():
            kind, its_core, line, _ = key.split("\t")
            if (kind, its_core) == ("line", core) and (count or int(line) not in unused):
                lines[int(line)].append(count)
        text += ["TN:", f"SF:{paths[core].absolute()}"]
        for number, counts in sorted(lines.items()):
            text.append(f"DA:{number},{sum(counts)}")
            for at, count in enumerate(counts if len(counts) > 1 else ()):
                text.append(f"BRDA:{number},0,{at},{count if any(counts) else '-'}")
        text += [f"LF:{len(lines)}", f"LH:{sum(map(any, lines.values()))}", "end_of_record"]
    return "\n".join(text) + "\n"
