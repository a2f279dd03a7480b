import pytest

from mark0_mesa import InputError, sweep
from mark0_mesa._support import checks, resources
from mark0_mesa.experiments.runner import workers

V1 = {
    "proc/self/cgroup": "5:cpu:/other\n4:memory:/slurm/job/step\n",
    "sys/fs/cgroup/memory/slurm/job/step/memory.limit_in_bytes": str(2**63 - 4096),
    "sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes": "9000",
    "sys/fs/cgroup/memory/slurm/job/memory.usage_in_bytes": "3000",
    "sys/fs/cgroup/memory/slurm/job/memory.stat": "cache 9\ntotal_inactive_file 1000\n",
}
V2 = {
    "proc/self/cgroup": "0::/user/job\n",
    "sys/fs/cgroup/user/job/memory.max": "max\n",
    "sys/fs/cgroup/user/memory.max": "8000\n",
    "sys/fs/cgroup/user/memory.current": "1000\n",
    "sys/fs/cgroup/memory.max": "9000\n",
}
CONTAINER = {"proc/self/cgroup": "0::/hidden/from/us\n", "sys/fs/cgroup/memory.max": "7000"}


@pytest.mark.parametrize("files", [V1, V2, CONTAINER])
def test_the_tightest_group_limits_memory(tmp_path, monkeypatch, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(resources, "ROOT", tmp_path)
    assert resources.available_memory() == 7000


def test_workers_keep_to_the_cores_and_the_memory(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda **_: 64)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "8")
    for module in (workers, checks):
        monkeypatch.setattr(module, "available_memory", lambda: 3 * 10**9)
    assert workers.local_workers(None).size == 8
    assert workers.local_workers(None, 800_000_000).size == 3
    with pytest.raises(InputError, match="4 workers together"):
        sweep({"n_firms": [10, 5_000_000]}, engine="numpy", steps=5, workers=4)
