def test_a_free_group_takes_over_the_members_of_a_busy_one(mpi, tmp_path):
    """Rank 0's group stays out of MPI until the other has done all else. One rank is spare."""
    script = """
    import sys, time
    from pathlib import Path
    from hpcinv.parallel.groups import Claims, Groups
    from hpcinv.parallel.world import world

    comm, folder = world(), Path(sys.argv[1])
    groups = Groups(comm, 2)
    assert (groups.count, groups.spare, groups.works) == (2, 1, comm.rank < 4)

    def wait_for(name):
        deadline = time.monotonic() + 120
        while not (folder / name).exists():
            assert time.monotonic() < deadline, f"stalled before {name}"
            time.sleep(0.01)

    taken = []
    if groups.index == 1:
        wait_for("claims/0")
    if groups.works:
        queue = groups.queue(range(9), {member: member % 5 for member in range(9)})
        for member in Claims(groups, folder / "claims").take(queue):
            taken.append(member)
            if groups.index == 0:
                wait_for("rest-done")
        (folder / "rest-done").touch()
    second = [2, 3, 7, 8, 6, 5, 4, 1]
    assert comm.allgather(taken) == [[0], [0], second, second, []]
    """
    (tmp_path / "claims").mkdir()
    mpi(script, tmp_path, ranks=5)
