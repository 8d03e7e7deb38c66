"""Stand-ins for machines: Linux namespaces with a network that leads nowhere else.

Ray's clusters listen on every interface, and `ray stop` ends every Ray process in sight. In here
neither reaches the real machine, and no process outlives its test.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from dtar.cluster.session.cleanup import is_alive
from dtar.cluster.session.settings import private_settings

CHECKOUT = Path(__file__).parents[2]
PACKAGES = ("dtar", "cluster", "envs", "models", "partition")
ADDRESSES = {"head": "127.0.0.2", "worker": "127.0.0.3", "job": "127.0.0.4", "laptop": "127.0.0.5"}
# For machines with a network card each. These addresses are reserved for examples.
WIRED = {name: address.replace("127.0.0", "192.0.2") for name, address in ADDRESSES.items()}
PATIENCE = 900
UNSHARE = ("unshare", "--uts", "--pid", "--fork", "--mount-proc", "--kill-child")
# The first process of a namespace takes all the others with it. This one ends with its input.
BOOT = 'ip link set lo up && hostname "$0" && mount --bind "$1" /etc/hosts && echo up && cat; exit'
# The private settings forbid a second node, and without them Ray finds its own address by asking
# for the route to a public one. This `ray` keeps them, allows the node and is told its address.
RAY = """#!{python}
from ray._private import ray_constants, services
from ray.scripts.scripts import main

ray_constants.ENABLE_RAY_CLUSTER = True
services.get_node_ip_address = lambda address=None: "{address}"
main()
"""


def require(*programs):
    if missing := [program for program in programs if not shutil.which(program)]:
        pytest.skip(f"needs {', '.join(missing)}")


def wait_until(condition, what, process=None):
    """Fails at once if `process`, which should bring the condition about, has ended."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process is None or process.poll() is None, f"ended before {what}"
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)


@contextmanager
def network(wired=False):
    """Yields a function that boots a machine of `ADDRESSES`. They all share one token.

    They share a loopback too. `wired` machines have their own, and a cable to the first one.
    """
    require("unshare", "nsenter", "ip", "hostname", "mount")
    trial = subprocess.run([*UNSHARE, "--net", "true"], capture_output=True, text=True)
    if trial.returncode:
        pytest.skip(f"cannot make namespaces: {trial.stderr.strip()}")
    with ExitStack() as stack:
        # Ray's socket paths must be short, and pytest's folders are not.
        root = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="n", dir="/tmp")))
        addresses = WIRED if wired else ADDRESSES
        hosts = {"localhost": "127.0.0.1"} | addresses
        (root / "hosts").write_text("".join(f"{ip} {name}\n" for name, ip in hosts.items()))
        machines = []

        def boot(name):
            home, first = root / str(len(machines)), machines[0] if machines else None
            machine = Machine(name, addresses[name], home, None if wired else first)
            stack.callback(machine.switch_off)
            machines.append(machine)
            if first:
                shutil.copy(first.token, machine.token)
            if wired:
                plug_in(machine, machines[0])
            return machine

        yield boot


def plug_in(machine, first):
    """The first machine's card is the switch."""
    if machine is first:
        first.run("ip", "link", "add", "card", "type", "bridge")
    else:
        # Made from the test's own view of the processes, but within the first machine's network.
        ip, socket = ("nsenter", f"--target={first.pid}", "--net", "ip"), f"to{machine.pid}"
        cable = "type", "veth", "peer", "name", "card", "netns", str(machine.pid)
        subprocess.run((*ip, "link", "add", "name", socket, *cable), check=True)
        first.run("ip", "link", "set", socket, "master", "card", "up")
    machine.run("ip", "address", "add", f"{machine.address}/24", "dev", "card")
    machine.run("ip", "link", "set", "card", "up")


class Machine:
    """Has its own processes, home and temporary folder, and Ray's private settings."""

    def __init__(self, name, address, home, neighbour):
        self.address, self.home, self.temp = address, home, home / "t"
        self.temp.mkdir(parents=True)
        self.token = home / ".ray" / "auth_token"
        self.settings = private_settings(home) | {"TMPDIR": str(self.temp)}
        inherited = {key: value for key, value in os.environ.items() if not key.startswith("RAY_")}
        self.install_ray(home / "bin", sys.executable)
        path = f"{home / 'bin'}:{Path(sys.executable).parent}:{os.environ['PATH']}"
        self.environment = inherited | self.settings | {"PATH": path}
        enter = ("nsenter", f"--target={neighbour.pid}", "--net") if neighbour else ()
        unshare = UNSHARE if neighbour else (*UNSHARE, "--net")
        self._holder = subprocess.Popen(
            [*enter, *unshare, "bash", "-c", BOOT, name, home.parent / "hosts"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        assert self._holder.stdout.readline() == b"up\n"
        self.pid = psutil.Process(self._holder.pid).children()[0].pid
        self._started = []

    def install_ray(self, folder, python):
        folder.mkdir(exist_ok=True)
        (folder / "ray").write_text(RAY.format(python=python, address=self.address))
        (folder / "ray").chmod(0o755)

    def start(self, *command, env=None, cwd=None):
        """A variable of `env` that is None is unset."""
        enter = ["nsenter", f"--target={self.pid}", "--net", "--uts", "--pid", "--mount"]
        variables = self.environment | (env or {})
        job = Job(
            [*enter, "env", "--default-signal", f"--chdir={cwd or self.home}", *map(str, command)],
            {name: str(value) for name, value in variables.items() if value is not None},
            self.home / f"command-{len(self._started)}",
        )
        self._started.append(job)
        return job

    def run(self, *command, expect=0, **options):
        return self.start(*command, **options).finish(expect)

    def hide_checkout(self):
        """Leaves this machine DTAR's libraries, and none of its code."""
        for package in PACKAGES:
            self.hide(CHECKOUT / package)

    def hide(self, folder):
        """Gives this machine an empty folder of its own in that place."""
        self.run("mount", "-t", "tmpfs", "none", folder)

    def processes(self):
        namespace, found = Path(f"/proc/{self.pid}/ns/pid").readlink(), []
        for process in psutil.process_iter():
            with suppress(OSError):
                if Path(f"/proc/{process.pid}/ns/pid").readlink() == namespace:
                    found.append(process)
        return [process for process in found if process.pid != self.pid and is_alive(process)]

    def command_lines(self):
        lines = []
        for process in self.processes():
            with suppress(psutil.NoSuchProcess):
                lines.append(" ".join(process.cmdline()).strip())
        return [line for line in lines if line != "cat"]

    def listeners(self):
        """The address and port of every TCP socket that listens in this network."""
        lines = self.run("ss", "--listening", "--tcp", "--numeric", "--no-header").stdout
        return [tuple(line.split()[3].rsplit(":", 1)) for line in lines.splitlines()]

    def switch_off(self):
        """As a power cut: every process is killed."""
        if self._holder.poll() is None:
            self._holder.communicate(timeout=PATIENCE)
        for job in self._started:
            job.wait(PATIENCE)


class Job(subprocess.Popen):
    """Prints into files, since a daemon that inherits a pipe would hold it open."""

    def __init__(self, command, environment, stem):
        self._out, self._err = stem.with_suffix(".out"), stem.with_suffix(".err")
        with self._out.open("w") as out, self._err.open("w") as err:
            super().__init__(
                command, env=environment, stdin=subprocess.DEVNULL, stdout=out, stderr=err
            )

    @property
    def inner(self):
        """The command's own process."""
        return psutil.Process(self.pid).children()[0]

    def resume(self):
        """After `inner.suspend()`, which nsenter follows by stopping too."""
        self.inner.resume()
        psutil.Process(self.pid).resume()

    def printed(self):
        return self._out.read_text() + self._err.read_text()

    def finish(self, expect=0):
        self.wait(PATIENCE)
        assert expect is None or self.returncode == expect, self.printed()
        output = self._out.read_text(), self._err.read_text()
        return subprocess.CompletedProcess(self.args, self.returncode, *output)


def files_holding(secret, folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return [path for path in files if secret.strip().encode() in path.read_bytes()]
