"""The results as JUnit XML."""

import re
from itertools import groupby
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from spinal_verif.regress.summary import Summary, failure_lines

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")


def junit(summary: Summary) -> str:
    """One test suite for each seed, and one for the coverage goals if they were asked for."""
    root = Element("testsuites", name="spinal regress", time=f"{summary.results.seconds:.3f}")
    for name, cases in groupby(summary.cases, lambda case: f"{case.sim}.seed_{case.seed}"):
        suite = SubElement(root, "testsuite", name=name)
        for one in cases:
            time = f"{one.seconds:.3f}"
            case = SubElement(suite, "testcase", classname=name, name=one.test, time=time)
            if one.problem:
                failure = SubElement(case, "failure", message=one.problem.message)
                failure.text = "\n".join([one.problem.message, *failure_lines(one)])
    if summary.closure:
        suite = SubElement(root, "testsuite", name="coverage")
        case = SubElement(suite, "testcase", classname="coverage", name="closure")
        if missed := summary.missed_goals():
            SubElement(case, "failure", message="; ".join(missed))
    for element in root, *root:
        element.set("tests", str(len(element.findall(".//testcase"))))
        element.set("failures", str(len(element.findall(".//failure"))))
        element.set("errors", "0")
    indent(root)
    text = _NOT_XML.sub("?", tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'
