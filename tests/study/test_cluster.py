"""A real scheduler and real workers, which launch.py keeps on loopback."""

import json
from types import SimpleNamespace

import pytest

pytest.importorskip("distributed")

from cpsched.study import cluster

ON_LOOPBACK = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"


@pytest.fixture
def elsewhere(tmp_path):
    """Dask's processes work in a folder that holds no instance."""
    (tmp_path / "elsewhere").mkdir()
    return tmp_path / "elsewhere"


@pytest.fixture
def start_scheduler(spawn, elsewhere, wait_until):
    def start(module="dask"):
        file = elsewhere / "scheduler.json"
        scheduler = spawn(f"{module} scheduler {ON_LOOPBACK} --port 0 --scheduler-file {file.name}", elsewhere)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        return scheduler, json.loads(file.read_text())["address"]

    return start


@pytest.fixture
def dask_cluster(spawn, start_scheduler, elsewhere):
    scheduler, address = start_scheduler()
    workers = [spawn(f"dask worker {address} {ON_LOOPBACK} --no-nanny --nthreads 1", elsewhere) for _ in range(2)]
    return SimpleNamespace(address=address, scheduler=scheduler, workers={worker.pid: worker for worker in workers})


def test_a_cluster_survives_each_kind_of_kill(dask_cluster, spawn, write_instance, running_solve, wait_until, tmp_path):
    write_instance("cases/a.json")
    write_instance("cases/b.json", kw=20)
    bench = f"cpsched bench cases --scheduler {dask_cluster.address} --time-limit 99 --methods lingers,late"

    # A killed benchmark leaves no solve running on the cluster. It has one run only: a second could still be starting
    # after the kill, and be taken for the next benchmark's.
    alone = f"cpsched bench cases/a.json --scheduler {dask_cluster.address} --time-limit 99 --methods lingers"
    process = spawn(f"{alone} --results abandoned.jsonl")
    solve = running_solve()
    process.kill()
    wait_until(solve.has_ended)
    (tmp_path / "pid").unlink()

    # A killed worker's run moves to the other worker.
    process = spawn(bench)
    solve = running_solve()
    dask_cluster.workers[solve.parent].kill()
    wait_until(solve.has_ended)
    assert "will run again" in process.communicate(timeout=50)[1] and process.returncode == 0
    runs = [json.loads(line) for line in (tmp_path / "bench.jsonl").read_text().splitlines()]
    assert sorted((run["instance"]["name"], run["method"], run["cost"]) for run in runs) == [
        *(("a", "late", 20), ("a", "lingers", 10), ("b", "late", 40), ("b", "lingers", 20))
    ]
    (tmp_path / "pid").unlink()

    # A backtest's rounds go the same way.
    dated = json.loads((tmp_path / "cases/a.json").read_text()) | {"start": "2024-05-06T00:00"}
    dated["periods"] += [{"minutes": 1320, "price": 0.5}]
    (tmp_path / "day.json").write_text(json.dumps(dated))
    out, err = spawn(f"cpsched backtest day.json --json --scheduler {dask_cluster.address}").communicate(timeout=200)
    assert [json.loads(out)[key] for key in ("cost", "baseline_cost", "hindsight_cost")] == [5, 10, 5], err

    # A lost scheduler is one message.
    process = spawn(f"{bench} --results lost.jsonl")
    running_solve()
    dask_cluster.scheduler.terminate()
    said = process.communicate(timeout=50)[1]
    assert process.returncode == 2 and "lost the Dask scheduler" in said and "Traceback" not in said


def test_a_scheduler_without_cpsched_is_refused_before_any_run(start_scheduler, elsewhere, spawn, write_instance):
    write_instance("cases/a.json")
    (elsewhere / "bare_dask.py").write_text(
        "import runpy, sys\n"
        "sys.modules['cpsched.study.cluster'] = None\n"
        "runpy.run_module('dask', run_name='__main__')\n"
    )
    _, address = start_scheduler("bare_dask")
    process = spawn(f"cpsched bench cases --methods early --scheduler {address}")
    said = process.communicate(timeout=50)[1]
    assert process.returncode == 2 and "cannot run cpsched" in said and "Traceback" not in said


def test_runs_get_whole_cores_even_where_workers_share_a_machine():
    dispatcher = cluster._Dispatcher(None, [SimpleNamespace(threads=4)], print)
    dispatcher._workers = {
        "a": cluster._Worker(8, "big", 8),
        "b": cluster._Worker(8, "big", 8),
        "few threads": cluster._Worker(2, "other", 8),
        "few cores": cluster._Worker(8, "small", 2),
    }
    for address in dispatcher._workers:
        while dispatcher._has_room(address):
            dispatcher._running[object()] = None, address
    assert [address for _, address in dispatcher._running.values()] == ["a", "a"]
