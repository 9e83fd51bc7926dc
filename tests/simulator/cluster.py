"""A real one-node Slurm cluster on the loopback interface, with its own ports, key and state."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from tests.project import wait_until

CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
MessageTimeout=5
ReturnToService=2
MailProg=/bin/true
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=4000
PartitionName=debug Nodes=ALL Default=YES State=UP
"""


def _free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [server.getsockname()[1] for server in sockets]
    for server in sockets:
        server.close()
    return ports


class Cluster:
    def __init__(self):
        host = socket.gethostname().partition(".")[0]
        # Slurm listens on the address of the host's name, and must not be reachable from outside.
        assert socket.gethostbyname(host).startswith("127."), f"add `127.0.0.1 {host}` to /etc/hosts"
        self.folder = Path(tempfile.mkdtemp(prefix="slurm"))  # short, as a socket's path must be
        self.folder.chmod(0o755)
        for name in ("state", "spool"):
            (self.folder / name).mkdir()
        text = CONFIGURATION.format(host=host, ports=_free_ports(2), user=getpass.getuser(), folder=self.folder)
        (self.folder / "slurm.conf").write_text(text)
        self.env = {"SLURM_CONF": str(self.folder / "slurm.conf"), "PATH": f"{os.environ['PATH']}:/usr/sbin"}
        self._daemons = {}

    def start(self):
        self.command("mungekey", "--create", f"--keyfile={self.folder}/munge.key")
        files = [f"--{kind}-file={self.folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        self._start("munged", "--foreground", f"--socket={self.folder}/munge.sock", *files)
        wait_until((self.folder / "munge.sock").exists, "munged")
        self.start_controller()
        self._start("slurmd", "-D")
        wait_until(lambda: "idle" in self.command("sinfo", "--noheader", check=False), "an idle node")

    def start_controller(self):
        self._start("slurmctld", "-D")
        wait_until(lambda: "UP" in self.command("scontrol", "ping", check=False), "the controller")

    def stop_controller(self):
        self._stop("slurmctld")

    def shut_down(self):
        if "slurmctld" in self._daemons:
            self.command("scancel", f"--user={getpass.getuser()}", check=False)
            wait_until(lambda: not self.command("squeue", "--noheader", check=False), "an empty queue")
        for name in reversed(list(self._daemons)):
            self._stop(name)
        shutil.rmtree(self.folder)

    def command(self, *words, check=True, cwd=None):
        env = os.environ | self.env
        return subprocess.run(words, env=env, cwd=cwd, capture_output=True, text=True, check=check).stdout

    def jobs(self, states="all"):
        return self.command("squeue", "--noheader", f"--states={states}", "--sort=i", "--format=%i").split()

    def _start(self, name, *arguments):
        with (self.folder / f"{name}.out").open("ab") as log:
            self._daemons[name] = subprocess.Popen(
                [name, *arguments], env=os.environ | self.env, stdout=log, stderr=log
            )

    def _stop(self, name):
        daemon = self._daemons.pop(name)
        daemon.terminate()
        daemon.wait()
