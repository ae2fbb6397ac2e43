"""Recorded runs of real libraries, and of seeded faults."""

import json

from qnverify import check_trace, identify


def expectations(shared):
    for entry in json.loads((shared / "traces" / "expected.json").read_text()):
        flags = dict(zip(entry["args"][::2], entry["args"][1::2], strict=True))
        declared = {k[2:]: int(v) if v.isdigit() else v for k, v in flags.items()}
        yield shared / "traces" / entry["file"], declared, entry


def test_each_gets_its_verdict_step_and_diagnosis(shared):
    seen = 0
    for path, declared, entry in expectations(shared):
        report = check_trace(path, **declared)
        assert report.verdict == entry["verdict"], path.name
        if report.verdict == "deviates":
            assert report.first_deviation <= entry["by_step"], path.name
            assert report.diagnosis.id == entry["fault"], path.name
        else:
            assert report.diagnosis is None
        seen += 1
    assert seen >= 20


def test_libraries_are_identified(shared):
    for name, expected in (("liblbfgs", ("lbfgs", 6)), ("scipy-bfgs", ("bfgs", None))):
        best = identify(shared / "traces" / f"{name}.rosenbrock.csv").candidates[0]
        assert (best.method, best.memory) == expected
