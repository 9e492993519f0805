import pytest

from hpcinv import InputError
from hpcinv.parallel.memory import _group_limits, node_memory, require_memory


def test_only_what_exceeds_the_node_is_refused():
    require_memory(node_memory(), "the grid")
    with pytest.raises(InputError, match="the grid needs at least 1,000,000.0 GB"):
        require_memory(1e15, "the grid")


@pytest.mark.parametrize(
    ("membership", "folder", "name"),
    [
        ("0::/slurm/job_7/step_0\n", "slurm/job_7", "memory.max"),
        ("3:cpu:/\n4:memory:/slurm/job_7/step_0\n", "memory/slurm/job_7", "memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_a_batch_job_is_found(tmp_path, membership, folder, name):
    (tmp_path / folder / "step_0").mkdir(parents=True)
    (tmp_path / folder / "step_0" / name).write_text("max\n")
    (tmp_path / folder / name).write_text("4000000000\n")
    assert _group_limits(membership, tmp_path) == [4_000_000_000]
