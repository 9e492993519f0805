"""A private one-node Slurm on the loopback address, for trying the batch scripts."""

import getpass
import os
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from scripts.harness import ENVIRONMENT, apt_install

_CONFIGURATION = """\
ClusterName=local
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs={cpus}
PartitionName=all Nodes=ALL Default=YES State=UP
"""


@contextmanager
def local_slurm(folder: Path, cpus: int) -> Iterator[dict[str, str]]:
    """Run the daemons for the length of the block; yield the environment that reaches them."""
    # Slurm's PMIx plugin opens libpmix.so, which only the development package has.
    apt_install("slurmctld", "slurmd", "slurm-client", "munge", "libpmix-dev")
    folder.mkdir()
    host = socket.gethostname().partition(".")[0]
    (folder / "slurm.conf").write_text(
        _CONFIGURATION.format(
            host=host, ports=_free_ports(2), user=getpass.getuser(), folder=folder, cpus=cpus
        )
    )
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    environment = {**ENVIRONMENT, "SLURM_CONF": str(folder / "slurm.conf")}
    munge = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]

    with ExitStack() as stack:
        log = stack.enter_context((folder / "daemons.log").open("w"))
        for name, *options in (
            ("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *munge),
            ("slurmctld", "-D"),
            ("slurmd", "-D"),
        ):
            daemon = subprocess.Popen(
                [f"/usr/sbin/{name}", *options], env=environment, stdout=log, stderr=log
            )
            stack.callback(daemon.wait)
            stack.callback(daemon.terminate)
            time.sleep(1)
        for _ in range(30):
            node = subprocess.run(["sinfo", "-ho", "%t"], env=environment, capture_output=True)
            if node.stdout.strip() == b"idle":
                break
            time.sleep(1)
        else:
            raise RuntimeError(f"Slurm did not start:\n{(folder / 'daemons.log').read_text()}")
        stack.callback(subprocess.run, ["scancel", "--partition=all"], env=environment)
        yield environment


def _free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        servers = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [server.getsockname()[1] for server in servers]
