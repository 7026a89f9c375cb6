import io
import re
import sqlite3
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from fixedpoint.codecs.dct import DctCodec
from hil.campaign import Bench, Inputs, Results, run_campaign
from hil.campaign.jobs import plan_jobs
from hil.campaign.journal import Journal
from hil.reports import Report
from hil.targets import open_target
from hil.verify import built_in_cases
from host.errors import InputError
from host.frontend import FrontEnd
from host.recordings import ReadOptions, write_recording
from host.streams import EncodeOptions
from host.synth import synthesize_ecg
from tests.hil.campaign import faulty

INPUTS = Inputs(
    (Path("records"),),
    EncodeOptions(front_end=FrontEnd(codes=True)),
    ReadOptions(rate_hz=Fraction(500)),
    random=0,
    edges=False,
)
JOURNAL = Path("journal")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(*marks):
    for number, mark in enumerate(marks):
        faulty.write_record(Path(f"records/{number}.csv"), mark)


def campaign(inputs=INPUTS, build="one", **how):
    with Bench(partial(faulty.open_faulty, Path.cwd(), build)) as bench:
        return run_campaign(bench, inputs, **how)


def verdict(results):
    with np.load(io.BytesIO(results.replay)) as saved:
        replay = {name: saved[name].tolist() for name in saved}
    return Report(results, "emu").to_json() | {"resumed": None, "replay": replay}


def statuses(results):
    return [row.status for row in results.rows]


@pytest.fixture
def mixed():
    """Records of every fate, and their verdict from this process."""
    write(0, faulty.DIFFERS, faulty.DIFFERS_EARLIER, 5, faulty.DIFFERS_EARLIER, 7)
    Path("records/3.csv").write_text("name,town\nAda,London\n")
    results = campaign()
    assert statuses(results) == ["equal", "differs", "differs", "unread", "differs", "equal"]
    assert (results.mismatch.stage, results.mismatch.case) == ("dct", "record 2, segment 0")
    return verdict(results)


def test_the_verdict_is_the_same_from_several_workers(mixed):
    assert verdict(campaign(jobs=2)) == mixed


def test_the_verdict_does_not_depend_on_the_order_in_which_jobs_end(mixed):
    with Bench(partial(faulty.open_faulty, Path.cwd())) as bench:
        results = Results(bench.open())
        for number, job in reversed(list(enumerate(plan_jobs(INPUTS).jobs))):
            results.add(number, job.name, job.is_record, bench.run(job))
    assert verdict(results) == mixed


def test_an_interrupted_campaign_resumes_to_the_same_verdict(mixed):
    def interrupt(share):
        if share >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        campaign(journal=JOURNAL, progress=interrupt)
    resumed = campaign(journal=JOURNAL)
    assert (resumed.resumed, verdict(resumed)) == (3, mixed)


@pytest.mark.slow
def test_a_cluster_gives_the_same_verdict_and_fills_the_journal(mixed, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="install the extra `dask`")
    monkeypatch.chdir("records")  # the workers' folder is not the campaign's
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path / "dask",
    ) as cluster:
        monkeypatch.chdir(tmp_path)
        assert verdict(campaign(scheduler=cluster.scheduler_address, journal=JOURNAL)) == mixed
    assert campaign(journal=JOURNAL).resumed == 5


def test_a_campaign_goes_on_past_a_broken_link_and_a_worker_that_dies():
    write(faulty.BREAKS, 0, faulty.KILLS, faulty.KILLS_ONCE, 0)
    results = campaign(jobs=1, journal=JOURNAL)
    assert statuses(results) == ["error", "equal", "error", "equal", "equal"]
    assert "died of signal 9, twice" in results.rows[2].message
    assert [note.partition(":")[0] for note in results.notes] == ["records/3.csv"]
    assert Report(results, "emu").exit_status == 3
    # An error is never taken from the journal.
    with Bench(partial(faulty.open_faulty, Path.cwd())) as bench:
        settings = f"{bench.open()} {INPUTS.settings}"
    with closing(Journal(JOURNAL, settings)) as journal:
        assert [n for n in range(5) if journal.get(f"records/{n}.csv", True)] == [1, 3, 4]


def test_a_plain_run_ends_at_a_broken_link_and_keeps_what_it_found():
    write(faulty.DIFFERS, faulty.BREAKS, 0)
    results = campaign()
    assert (statuses(results), results.failure) == (["differs", "error"], "the link broke")


def test_other_firmware_in_mid_run_is_fatal():
    write(0)
    builds = iter(["one", "two"])
    with Bench(lambda: faulty.open_faulty(".", next(builds))) as bench:
        bench.open()
        bench.close()
        assert "other firmware" in run_campaign(bench, INPUTS).failure


@pytest.mark.parametrize(
    "change",
    [
        {"build": "two"},
        {"inputs": replace(INPUTS, seed=1)},
        {"inputs": replace(INPUTS, seconds=0.05)},
        {"inputs": replace(INPUTS, options=replace(INPUTS.options, codec=DctCodec(200)))},
        {"inputs": replace(INPUTS, reading=ReadOptions(rate_hz=Fraction(250)))},
    ],
    ids=["build", "seed", "seconds", "coding", "reading"],
)
def test_the_journal_vouches_only_for_the_same_run(change):
    write(0)
    assert [campaign(journal=JOURNAL, **each).resumed for each in ({}, {}, change)] == [0, 1, 0]


def test_a_changed_data_file_is_checked_again_and_no_other():
    Path("records").mkdir()
    for name in "ab":
        write_recording(f"records/{name}.hea", synthesize_ecg(0.1).select(["I"]))
    inputs = Inputs(INPUTS.paths, random=0, edges=False)
    assert campaign(inputs, journal=JOURNAL).resumed == 0
    data = Path("records/b.dat")
    content = data.read_bytes()
    data.write_bytes(content[:20] + content[40:60] + content[20:40] + content[60:])  # the checksum holds
    again = campaign(inputs, journal=JOURNAL)
    assert (again.resumed, statuses(again)) == (1, ["equal", "equal"])


def test_a_file_that_is_no_journal_or_is_in_use_is_refused_and_left_alone():
    write(0)
    with closing(sqlite3.connect("other.db")) as other:
        other.execute("CREATE TABLE patients (name)")
    for path in (Path("other.db"), Path("records/0.csv")):
        before = path.read_bytes()
        with pytest.raises(InputError, match="--journal"):
            campaign(journal=path)
        assert path.read_bytes() == before
    with closing(Journal(JOURNAL, "")), pytest.raises(InputError, match="another campaign"):
        campaign(journal=JOURNAL)


def test_the_jobs_hold_each_built_in_case_once():
    write(0)
    jobs = plan_jobs(replace(INPUTS, edges=True, random=35, seed=3)).jobs
    names = [case.name for job in jobs[:-1] for case in job.load().cases]
    assert names == [case.name for case in built_in_cases(3, 35)]


def test_each_worker_has_an_emulator_of_its_own():
    write(0, 1, 2)
    with Bench(partial(open_target, "emu")) as bench:
        results = run_campaign(bench, INPUTS, jobs=2)
    assert statuses(results) == ["equal"] * 3
    assert re.fullmatch("[0-9a-f]{16}", results.provenance.firmware_hash)
