"""Render on a Slurm of this machine's own, which listens on the loopback address only, and kill one task on the way.

It needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
"""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

FRAMES = 8
CONFIGURATION = """
ClusterName=terralapse
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def said(*words: str | Path) -> str:
    return subprocess.run(words, capture_output=True, text=True, timeout=300).stdout


def wait_for(what: str, condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 400
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"Waited in vain for {what}.")
        time.sleep(0.3)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def slurm(folder: Path) -> Iterator[None]:
    host, key = socket.gethostname().split(".")[0], folder / "munge.key"
    (folder / "slurm.conf").write_text(CONFIGURATION.format(host=host, folder=folder, ports=(free_port(), free_port())))
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    key.touch(0o600)
    key.write_bytes(os.urandom(128))
    munge = ["munged", "--foreground", "--force", f"--key-file={key}", f"--socket={folder}/munge.socket"]
    munge += [f"--{kind}-file={folder}/munge.{kind}" for kind in ("pid", "seed")]
    with ExitStack() as running, (folder / "daemons.log").open("w") as log:
        for words in (munge, ["slurmctld", "-D"], ["slurmd", "-D"]):
            running.callback(running.enter_context(subprocess.Popen(words, stdout=log, stderr=log)).terminate)
            wait_for("munged", (folder / "munge.socket").exists)
        wait_for("an idle node", lambda: "idle" in said("sinfo"))
        running.callback(said, "scancel", "--partition=all")
        yield


def main(folder: Path) -> None:
    work = folder / """it's a "shot" $(touch oops) 100%j"""
    command, scene, video = (sys.executable, "-m", "terralapse"), work / "a b.blend", work / "a b.mp4"
    subprocess.run([*command, "demo", "--frames", str(FRAMES), "--size", "160x90", "-o", scene], check=True)
    render = *command, "render", str(scene), "--farm", "slurm", "-o", str(video), "-o", f"{work}/frames/"

    def finished() -> dict[str, int]:
        wait_for("an empty queue", lambda: not said("squeue", "--noheader"))
        return {path.name: path.stat().st_mtime_ns for path in (work / "frames").glob("*.png")}

    with slurm(folder):
        assert f"Submitted {FRAMES} frames" in said(*render)
        wait_for("a running task", lambda: said("squeue", "--noheader", "--states=R"))
        said("scancel", "--signal=KILL", "--full", said("squeue", "--noheader", "--states=R", "--format=%i").split()[0])
        assert subprocess.run(render, capture_output=True).returncode == 2, "a second job was let in beside the first"
        first = finished()
        logs = "".join(path.read_text() for path in (work / "frames/slurm").glob("finish-*.log"))
        assert "Submitted 2 frames" in logs, logs
        assert len(first) == FRAMES and b"avc1" in video.read_bytes()
        print("ok: the killed task's frames were submitted again, and the video was encoded")

        (work / "frames/0003.png").write_bytes(b"")
        video.unlink()
        assert "Submitted 1 frame " in said(*render)
        assert [name for name, when in finished().items() if first[name] != when] == ["0003.png"]
        assert video.exists() and not list(folder.rglob("oops"))
        print("ok: running again submitted only the damaged frame")


if __name__ == "__main__":
    if lacking := [name for name in ("munged", "slurmctld", "slurmd", "sbatch") if not shutil.which(name)]:
        sys.exit(f"Not installed: {', '.join(lacking)}. On Debian: apt-get install slurmctld slurmd slurm-client munge")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
