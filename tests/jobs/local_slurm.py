"""A real SLURM of one node on loopback. All its files lie in one folder, so a site's SLURM is not touched."""

import getpass
import os
import re
import shutil
import socket
import time
from contextlib import ExitStack, contextmanager

import pytest
import support

CONFIGURATION = """\
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MessageTimeout=60
MinJobAge=3600
ReturnToService=2
MailProg=/bin/true
NodeName=localhost NodeAddr=127.0.0.1 CPUs=64 RealMemory=1000
PartitionName=debug Nodes=localhost Default=YES MaxTime=INFINITE State=UP
"""
ACTIVE = {"PENDING", "CONFIGURING", "RUNNING", "COMPLETING", "REQUEUED"}


@contextmanager
def running_slurm(folder):
    """Start munged, slurmctld and slurmd, and on the way out cancel all jobs and stop the three."""
    slurm = Slurm(folder)
    (folder / "slurm.conf").write_text(
        CONFIGURATION.format(folder=folder, user=getpass.getuser(), ports=_free_ports(2))
    )
    for name in ("state", "spool"):
        (folder / name).mkdir()
    slurm.command(_daemon("mungekey"), "--create", "--keyfile", folder / "munge.key")
    munge_files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
    with ExitStack() as stack:

        def start(name, *args):
            # Into a file: a daemon would block on a pipe that nobody reads.
            redirected = ["sh", "-c", 'exec "$@" >"$0" 2>&1', folder / f"{name}.out", _daemon(name), *args]
            stack.enter_context(support.started(*redirected, env=slurm.environment))

        start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *munge_files)
        slurm.wait_for("munged", (folder / "munge.socket").exists)
        start("slurmctld", "-D")
        slurm.wait_for("slurmctld", lambda: "UP" in slurm.command("scontrol", "ping", check=False))
        start("slurmd", "-D", "-N", "localhost")
        slurm.wait_for("slurmd", lambda: slurm.command("sinfo", "-h", "-o", "%t").strip() == "idle")
        stack.callback(slurm.cancel_all)
        yield slurm


class Slurm:
    def __init__(self, folder):
        self.folder = folder
        inherited = [name for name in os.environ if name.startswith(("SLURM_", "SBATCH_", "SQUEUE_"))]
        self.environment = {**dict.fromkeys(inherited), "SLURM_CONF": folder / "slurm.conf"}

    def command(self, *argv, check=True, cwd=None, env=None):
        result = support.execute(*argv, env={**self.environment, **(env or {})}, cwd=cwd)
        assert result.returncode == 0 or not check, result.stderr
        return result.stdout

    def submit(self, script, *args, options=(), cwd, env=None):
        """Submit a script of jobs/ as shipped, from the folder `cwd`, and return the job's number."""
        path = support.ROOT / "jobs" / script
        return self.command("sbatch", "--parsable", *options, path, *args, cwd=cwd, env=env).strip()

    def describe(self, job):
        """What scontrol shows: one dictionary for a job, and one for each task of an array."""
        lines = self.command("scontrol", "--oneliner", "show", "job", job).strip().splitlines()
        return [dict(re.findall(r"(\w+)=(\S*)", line)) for line in lines]

    def finish(self, job, timeout=480):
        """Wait until the job has left the queue for good, lifting the hold that follows a requeue."""

        def ended():
            tasks = self.describe(job)
            for task in tasks:
                if task["JobState"] == "PENDING" and task["Reason"] == "BeginTime":
                    # slurmd refuses a job that starts in the second in which it revoked the last start.
                    time.sleep(2)
                    self.command("scontrol", "update", f"JobId={task['JobId']}", "StartTime=now", check=False)
            return not any(task["JobState"] in ACTIVE for task in tasks)

        self.wait_for(f"the end of job {job}", ended, timeout)
        return self.describe(job)

    def cancel_all(self):
        self.command("scancel", "--partition=debug")
        self.wait_for("an empty queue", lambda: not self.command("squeue", "-h").strip())

    def wait_for(self, what, condition, timeout=120):
        deadline = time.monotonic() + timeout
        while not condition():
            if time.monotonic() > deadline:
                logs = [f"{log.name}:\n{log.read_text()[-3000:]}" for log in self.folder.glob("*.out")]
                pytest.fail(f"Waited {timeout} s for {what}.\n" + "\n".join(logs))
            time.sleep(0.2)


def _daemon(name):
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if path is None:
        pytest.fail(f"{name} is missing. Install slurmctld, slurmd, slurm-client and munge.")
    return path


def _free_ports(count):
    with ExitStack() as stack:
        return [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)
        ]
