"""Copies of shipped protocols with some keys replaced, and sessions run from them."""

import json
from unittest import mock

from bciexp.engine.conduct import conduct
from bciexp.engine.nobody import Nobody
from bciexp.engine.plan import Plan
from bciexp.protocol.check import check_files
from bciexp.storage.stored import open_run


def written(path, **keys):
    path.write_text(json.dumps(keys), encoding="utf-8")
    return path


def conducted(protocol, rig, study, operator=None, **plan):
    """Without the report, which takes longer than a short session."""
    settings, devices = check_files(protocol, rig).require()
    with mock.patch("bciexp.analysis.report.write_session_report", create=True):
        return conduct(Plan(settings, devices, study, "test", seed=1, **plan), operator or Nobody())


def finished(*arguments, **plan):
    outcome = conducted(*arguments, **plan)
    assert outcome.state == "finished", outcome.reason
    return open_run(outcome.recording)
