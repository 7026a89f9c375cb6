"""JUnit XML, in the subset that Jenkins and GitLab both read.

A failure is a finding about the firmware. An error is something that could not be checked.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from hil.reports.report import Report
from host.output import plain, staged

_TAGS = {
    "differs": "failure",
    "exceeded": "failure",
    "error": "error",
    "unread": "error",
    "skipped": "skipped",
}
_TOTALS = {"failures": "failure", "errors": "error", "skipped": "skipped"}


@dataclass(frozen=True)
class _Case:
    name: str
    status: str
    message: str = ""
    more: str = ""
    seconds: float = 0.0


def write_junit(report: Report, path: Path | str, inputs: Iterable[Path] = ()) -> None:
    path = Path(path)
    results = report.results
    suites = {
        "run": [
            _Case("the run reaches its end", "error" if results.failure else "equal", results.failure or "")
        ],
        "stages": list(_stages(report)),
        "records": [],
        "built-in": [],
        "budget": list(_limits(report)),
    }
    for row in results.rows:
        case = _Case(row.name, row.status, row.message, seconds=row.seconds)
        suites["records" if row.is_record else "built-in"].append(case)
    if report.budget.failed:
        suites["budget"].append(_Case("counting cycles", "error", report.budget.omitted or ""))
    root = Element("testsuites", name="cardiorig")
    root.extend([_suite(report, name, cases) for name, cases in suites.items() if cases])
    for total in ("tests", "failures", "errors"):
        root.set(total, str(sum(int(suite.attrib[total]) for suite in root)))
    root.set("time", f"{sum(row.seconds for row in results.rows):.3f}")
    indent(root)
    with staged(path, inputs) as scratch:
        ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)


def _stages(report: Report) -> Iterator[_Case]:
    results = report.results
    for name, count in results.stages.items():
        if finding := results.findings.get(name):
            replays = finding is results.mismatch and report.replay_command
            more = f"replay: {report.replay_command}" if replays else ""
            yield _Case(name, "differs", f"{finding} ({count.failed} of {count.calls} calls)", more)
        elif count.skipped and not count.calls:
            yield _Case(name, "skipped", "the target lacks the memory or the stage")
        else:
            yield _Case(
                name, count.status, "the run ended early" if results.failure else "no input reaches it"
            )


def _limits(report: Report) -> Iterator[_Case]:
    budget = report.budget
    for limit in budget.limits:
        if budget.cost is None or limit.value is None:
            yield _Case(limit.name, "skipped", budget.omitted or "")
        else:
            message = f"{round(limit.value, 2):,} ({budget.cost.label}) is over the limit of {limit.limit:,}"
            yield _Case(limit.name, "exceeded" if limit.exceeded else "equal", message)


def _suite(report: Report, name: str, cases: list[_Case]) -> Element:
    # GitLab keeps one case of each class and name, so the reports of two targets must differ in the class.
    title = plain(f"cardiorig.{report.target.replace('.', '_')}.{name}")
    tags = [_TAGS.get(case.status) for case in cases]
    suite = Element("testsuite", name=title, tests=str(len(cases)))
    suite.attrib |= {total: str(tags.count(tag)) for total, tag in _TOTALS.items()}
    suite.set("time", f"{sum(case.seconds for case in cases):.3f}")
    suite.set("timestamp", report.ended.strftime("%Y-%m-%dT%H:%M:%S"))
    properties = SubElement(suite, "properties")
    for key, value in report.properties.items():
        if value is not None:
            SubElement(properties, "property", name=key, value=plain(str(value)))
    for case, tag in zip(cases, tags, strict=True):
        element = SubElement(suite, "testcase", classname=title, name=plain(case.name))
        element.set("time", f"{case.seconds:.3f}")
        if tag == "skipped":
            SubElement(element, tag, message=plain(case.message))
        elif tag:
            # Jenkins shows the attribute, and GitLab the text.
            child = SubElement(element, tag, type=case.status, message=plain(case.message))
            child.text = "\n".join(plain(line) for line in (case.message, case.more) if line)
    return suite
