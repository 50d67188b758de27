"""A campaign's outcome as JUnit XML, for a laboratory's CI."""

import json
import re
from itertools import zip_longest
from xml.etree import ElementTree as xml

from thermorig.control.campaign.plan import Campaign, walk
from thermorig.daq.runs.reader import Run

JUNIT_FILE = "junit.xml"


def junit_xml(run: Run, campaign: Campaign) -> bytes:
    """A test case for each step and each check. Those that never ran are skipped."""
    suite = xml.Element("testsuite", name=_plain(campaign.title), timestamp=run.info["start"])
    events = run.events[run.events["kind"].isin(["step", "check"])]
    by_step = {name: rows.to_dict("records") for name, rows in events.groupby("source")}

    def add(step: str, name: str, seconds: float, verdict: str, message: str) -> None:
        case = xml.SubElement(
            suite, "testcase", classname=_plain(step), name=_plain(name), time=f"{seconds:g}"
        )
        if verdict:
            xml.SubElement(case, verdict, message=_plain(message))

    for step, _, begins in walk(campaign.steps + campaign.final_steps):
        if not begins:
            continue
        rows = by_step.get(step.name, [])
        ends = [row for row in rows if row["kind"] == "step"]
        ending = json.loads(ends[-1]["details"]) if ends else {"outcome": "skipped"}
        outcome = ending.get("outcome", "aborted")
        verdict = {"skipped": "skipped", "aborted": "error"}.get(outcome, "")
        verdict = "failure" if ending.get("has_failed") else verdict
        message = (
            run.info.get("reason", "")
            if outcome == "aborted"
            else ends[-1]["message"]
            if ends
            else "not reached"
        )
        seconds = (ends[-1]["time"] - ends[0]["time"]).total_seconds() if ends else 0.0
        add(step.name, step.name, seconds, verdict, message)
        judged = [row for row in rows if row["kind"] == "check"]
        for check, row in zip_longest(step.checks, judged[: len(step.checks)]):
            verdict = "skipped" if row is None else "" if row["new"] else "failure"
            add(step.name, check.name, 0.0, verdict, row["message"] if row else "not reached")

    suite.set("tests", str(len(suite)))
    for attribute, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(attribute, str(len(suite.findall(f"testcase/{tag}"))))
    root = xml.Element("testsuites")
    root.append(suite)
    xml.indent(root)
    return bytes(xml.tostring(root, "utf-8", xml_declaration=True))


def _plain(text: str) -> str:
    """XML has no way to write control characters."""
    return re.sub(r"[\x00-\x08\x0b-\x1f]", " ", text)
