"""The results as JUnit XML."""

import re
from itertools import groupby
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from spinal_verif.regress.summary import Summary

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")


def junit(summary: Summary) -> str:
    """One test suite for each seed, and one for the coverage goals if they were asked for."""
    root = Element("testsuites", name="spinal regress", time=f"{summary.seconds:.3f}")
    for seed, cases in groupby(summary.cases, lambda case: case.job.seed):
        name = f"{summary.options.sim}.seed_{seed}"
        suite = SubElement(root, "testsuite", name=name)
        for one in cases:
            verdict, time = one.verdict, f"{one.verdict.seconds:.3f}"
            case = SubElement(suite, "testcase", classname=name, name=verdict.test, time=time)
            if verdict.failure:
                failure = SubElement(case, "failure", message=verdict.failure)
                failure.text = "\n".join([verdict.failure, *one.lines()])
    if summary.options.closure:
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
