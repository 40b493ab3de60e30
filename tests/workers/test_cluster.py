"""Other processes and machines give the answers of this one."""

import logging
import multiprocessing
import os
import socket
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import xlmort as xm
from tests.sheet.buttons.test_buttons import press
from tests.support.chores import Data, die, once_all_have_come, slowly
from tests.support.workbooks import QUICK, edited, parts, xlmort
from xlmort import version
from xlmort.errors import Cancelled, InputError
from xlmort.hosts.file.workbook import FileWorkbook
from xlmort.hosts.session import new_panel
from xlmort.parallel import Chunk, map_chunks, watching
from xlmort.sheet.annual_update.inputs import read_records
from xlmort.sheet.memory import MemoryWorkbook
from xlmort.sheet.port import Area
from xlmort.workers import cluster, scheduler

ONE_YEAR = {"interest": 0.02, "trials": 70}
MEMBERS = pd.DataFrame(
    {"id": [1, 2], "sex": ["male", "female"], "age": [71.5, 66], "pension": [900, 700]}
)


def local_cluster(**options):
    return LocalCluster(
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        threads_per_worker=1,
        silence_logs=logging.CRITICAL,
        **options,
    )


@pytest.fixture(scope="module")
def client():
    with local_cluster(n_workers=2) as machines:
        client = Client(machines, set_as_default=False)
        yield client
        client.close()


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def fit(denmark):
    return xm.fit("lc", denmark, "60-90", "1995-2012")


@pytest.fixture
def nobody():
    """The address of a port that is ours, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"


def assert_same(one, other):
    assert list(one.tables) == list(other.tables)
    for name in one.tables:
        assert_frame_equal(one.table(name), other.table(name), check_exact=True)


def chunks_run(client):
    def count(dask_scheduler):
        prefixes = dask_scheduler.task_prefixes.values()
        return sum(p.state_counts["memory"] for p in prefixes if p.name == "xlmort-chunk")

    return client.run_on_scheduler(count)


def run(executor, data=None, total=100):
    work = partial(slowly, data)
    return zip(*map_chunks(work, total, 1, 7, "Working", executor), strict=True)


@pytest.mark.parametrize("kind", ["client", "processes"])
@pytest.mark.slow
def test_every_study_gives_the_local_answer(kind, request, fit, fund, denmark):
    executor = request.getfixturevalue(kind)
    saint = xm.fit("saint", fund, "60-90", "2003-2012", denmark)
    models = {"data": denmark, "ages": "60-90", "interest": 0.02, "origins": "2009-10"}
    for study in (
        partial(fit.bootstrap, 45),
        partial(saint.bootstrap, 2),
        partial(xm.one_year_var, fit, 70, sex="male", **ONE_YEAR),
        partial(xm.one_year_var, fit, 70.5, sex="male", **ONE_YEAR),
        partial(xm.one_year_var, saint, members=xm.read_members(MEMBERS), interest=0.02, trials=4),
        partial(xm.backtest, "lc, saint", **models),
        partial(xm.compare, "lc, cbd", **models),
    ):
        assert_same(study(executor=executor), study())
    there, here = (fit.bootstrap(4, executor=e).simulate(8) for e in (executor, None))
    assert_array_equal(there.rate(70, 2030, "male"), here.rate(70, 2030, "male"))


def test_a_clients_executor_keeps_its_options(client):
    worker, pid = client.run(os.getpid).popitem()
    assert set(next(run(client.get_executor(workers=[worker]), total=10))) == {pid}


@pytest.fixture
def copies_kept(client):
    """Dask drops an idle worker's copy of the data, and a busy machine can leave a worker idle."""
    client.amm.stop()
    yield
    client.amm.start()


def test_each_worker_of_a_cluster_gets_the_data_once(client, copies_kept, tmp_path):
    (present := tmp_path / "present").mkdir()
    work = partial(once_all_have_come, present, 2, Data(tmp_path / "log"))
    pids = [pid for pid, _ in map_chunks(work, 100, 1, 7, "Working", client)]
    received = list(map(int, (tmp_path / "log").read_text(encoding="ascii").split()))
    assert [received.count(pid) for pid in set(pids)] == [1, 1]


def test_a_process_gets_the_data_once_and_again_if_it_has_lost_them(processes, tmp_path):
    data, seen = Data(tmp_path / "log"), []
    for result in map_chunks(partial(slowly, data), 80, 1, 7, "Working", processes):
        seen.append(result[1])
        if len(seen) == 1:
            assert len(data.log.read_text(encoding="ascii").split()) == 1
            # Two other jobs push this one's data out of the worker.
            assert list(run(processes, total=1)) == list(run(processes, total=1))
    assert tuple(seen) == tuple(Chunk(k, k, k + 1, 7).generator().random() for k in range(80))
    assert len(data.log.read_text(encoding="ascii").split()) == 2


def test_progress_and_cancelling(client):
    seen, before = [], chunks_run(client)

    def cancel(task, done, total):
        seen.append(done)
        if done == 3:
            raise Cancelled

    with watching(cancel), pytest.raises(Cancelled):
        list(run(client, total=10_000))
    assert sorted(set(seen)) == [0, 1, 2, 3]
    assert len(next(run(client, total=2))) == 2
    assert 5 <= chunks_run(client) - before < 100


@pytest.mark.slow
def test_the_commands_and_the_button_use_a_scheduler(client, templates, tmp_path, monkeypatch):
    monkeypatch.setenv("XLMORT_HOME", str(tmp_path))
    panel, book = new_panel(), MemoryWorkbook("book", {"cell": Area("Sheet", 0, 0, 1, 2)})
    call, book.selected = panel.session.dispatcher, book.area("cell")
    handle = call(
        "MORT_BOOTSTRAP", [call("MORT_FIT", ["lc", call("MORT_SAMPLE", []), "60-90"]), 30.0]
    )
    book.write(book.selected, [[*handle[0], None]])
    address, before = client.scheduler.address, chunks_run(client)

    assert address in press(panel, "choose_cluster", None, address).message
    assert address in press(panel, "run_study", book, tmp_path / "button").message
    xlmort("study", handle[0][0], "--scheduler", address, "--out", tmp_path / "there.xlsx")
    # The button's choice is no default for the command.
    xlmort("study", handle[0][0], "--out", tmp_path / "here.xlsx")
    assert chunks_run(client) - before == 4
    assert parts(tmp_path / "here.xlsx") == parts(tmp_path / "there.xlsx")
    assert parts(tmp_path / "here.xlsx") == parts(tmp_path / "button.xlsx")
    assert "tcp://HOST:PORT" in press(panel, "choose_cluster", None, "x", state="failed").message
    assert "this machine" in press(panel, "choose_cluster", None, "None").message
    assert address not in press(panel, "diagnostics", None).message

    settings = QUICK | {
        "setting_trials": 100.0,
        "setting_model": "lc",
    }
    source = edited(templates("annual-update"), tmp_path / "book.xlsx", **settings)
    xlmort("update", source, "--scheduler", address, "--out", tmp_path / "updated.xlsx")
    capital = read_records(FileWorkbook.open(tmp_path / "updated.xlsx"))[0].tables["capital"]
    assert "One-year VaR" in capital[-1]["measure"] and chunks_run(client) - before > 4


def test_a_scheduler_that_cannot_be_used_is_explained(nobody, monkeypatch):
    def refusal(address):
        with pytest.raises(InputError) as raised, scheduler.connected(address):
            pass
        return str(raised.value)

    monkeypatch.setattr(scheduler, "_CONNECTING_SECONDS", 0.1)
    assert f"cannot reach a Dask scheduler at {nobody}" in refusal(nobody)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "xlmort[cluster]" in refusal(nobody)
    for address in ("", "127.0.0.1", "127.0.0.1:99999", "file:///scheduler.json"):
        assert "tcp://HOST:PORT" in refusal(address)


def test_another_version_is_refused_and_not_passed_over(client, denmark, fund, monkeypatch):
    def pose_as(number):
        sys.modules["xlmort.version"].__version__ = number

    worker = next(iter(client.nthreads()))
    list(run(client, total=1))
    client.run(pose_as, "0.0.1", workers=[worker])
    try:
        with pytest.raises(InputError, match=rf"{worker} has xlmort 0\.0\.1"):
            xm.compare("lc", denmark, "60-70", interest=0.02, executor=client)
        with pytest.raises(InputError, match=r"has xlmort 0\.0\.1"):
            xm.annual_update(
                fund, members=MEMBERS, interest=0.02, paths=100, trials=100, executor=client
            )
        monkeypatch.setattr(cluster, "check_versions", lambda client: None)
        with pytest.raises(InputError, match="joined late"):
            list(run(client.get_executor(workers=[worker]), total=1))
    finally:
        client.run(pose_as, version.__version__)


def test_a_cluster_with_no_workers_or_no_scheduler_ends_the_job(monkeypatch):
    monkeypatch.setattr(cluster, "PAUSE_SECONDS", 0.01)
    with local_cluster(n_workers=0) as empty:
        client = Client(empty, set_as_default=False)
        with monkeypatch.context() as patch, pytest.raises(InputError, match="no workers"):
            patch.setattr(cluster, "_PATIENCE_SECONDS", 0)
            list(run(client))
        turns = iter([list, client.close])
        with watching(lambda *_: next(turns)()), pytest.raises(InputError, match="dropped"):
            list(run(client))
        with pytest.raises(InputError, match="closed"):
            list(run(client))


# These two come last, as they leave their workers dead or cold.
@pytest.mark.slow
def test_killing_every_worker_that_holds_the_data_changes_nothing(client, fit):
    pids = client.run(os.getpid)

    def kill(task, done, total):
        if done and pids:
            for pid in pids.values():
                os.kill(pid, 9)
            pids.clear()

    with watching(kill):
        survived = fit.bootstrap(1400, executor=client)
    assert not pids
    assert_same(survived, fit.bootstrap(1400))


def test_a_broken_process_pool_is_explained(processes):
    with pytest.raises(InputError, match="lost a worker"):
        list(map_chunks(die, 2, 1, 0, "Dying", processes))


@pytest.mark.slow
def test_a_hedge_grid_is_the_same_on_a_cluster_and_in_another_process(client, processes, denmark):
    nation = denmark.select((70, 89), (1985, 2012), "male")
    book = xm.synthetic_book(nation, 40_000, years=(1997, 2012))
    study = xm.hedge_effectiveness(book, nation, interest=0, paths=200)
    grid = partial(xm.hedge_grid, study, "10000, 50000", "8, 12", paths=300)
    here = grid().table("effectiveness")
    for executor in (client, processes):
        assert_frame_equal(grid(executor=executor).table("effectiveness"), here, check_exact=True)
