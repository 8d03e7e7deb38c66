"""The launcher files. No test here reaches a cloud."""

import site
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import dtar
from tests.support.commands import SMALL, SMALL_WINDOWS, settings
from tests.support.namespaces import CHECKOUT, files_holding, network, require, wait_until

SSHD = "/usr/sbin/sshd"
FILES = "ssh.yaml", "aws.yaml"
CONNECT = """
import socket, sys
for port in sys.argv[2:]:
    with socket.socket() as probe:
        if probe.connect_ex((sys.argv[1], int(port))) == 0:
            print(port)
"""


def launcher(name):
    return yaml.safe_load((CHECKOUT / "cluster" / name).read_text())


@pytest.mark.parametrize("name", FILES)
def test_a_launcher_file_fits_rays_schema(name):
    from ray.autoscaler._private.util import validate_config

    config = {"cluster_synced_files": []} | launcher(name)
    validate_config(config)
    assert all((CHECKOUT / source).exists() for source in config["file_mounts"].values())


@pytest.mark.parametrize("name", FILES)
def test_a_launcher_file_wants_a_token_and_keeps_the_dashboard_on_loopback(name):
    config = launcher(name)
    assert config["auth_mode"] == "token"
    assert "--dashboard-host=127.0.0.1" in config["head_start_ray_commands"][-1]


def test_ray_makes_no_security_group_which_would_admit_ssh_from_anywhere():
    for kind in launcher("aws.yaml")["available_node_types"].values():
        assert kind["node_config"]["SecurityGroupIds"] == ["SECURITY_GROUP_ID"]


def test_both_launcher_files_install_the_same():
    ssh, aws = map(launcher, FILES)
    assert ssh["file_mounts"] == aws["file_mounts"]
    assert ssh["setup_commands"][-1] == aws["setup_commands"][-1]


def test_ray_is_not_started_where_its_ports_cannot_be_closed(tmp_path):
    nodes = {"provider": {"head_ip": "127.0.0.1", "worker_ips": []}}
    (tmp_path / "ray_bootstrap_config.yaml").write_text(yaml.safe_dump(nodes))
    command = sys.executable, "-m", "dtar.cluster.firewall", "/bin/echo", "started"
    without_nft = {"HOME": str(tmp_path), "PATH": str(tmp_path)}
    done = subprocess.run(command, env=without_nft, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert "Install nftables" in done.stderr


def start_sshd(machine, key):
    """SSH passes on no environment, so the server sets the home and Ray's private settings."""
    machine.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", "host_key")
    machine.run("sh", "-c", "mount -t tmpfs none /run && mkdir /run/sshd")
    # ssh and sshd take `~` from the account, and not from HOME.
    (accounts := machine.home / "passwd").write_text(
        f"root:x:0:0::{machine.home}:/bin/bash\nsshd:x:100:65534::/run/sshd:/bin/false\n"
    )
    machine.run("mount", "--bind", accounts, "/etc/passwd")
    offline_pip = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}  # pip reads 0 as "none"
    environment = machine.settings | offline_pip
    options = {
        "ListenAddress": machine.address,
        "HostKey": machine.home / "host_key",
        "AuthorizedKeysFile": f"{key}.pub",
        "PasswordAuthentication": "no",
        "StrictModes": "no",
        "PidFile": "none",
        "SetEnv": " ".join(f"{name}={value}" for name, value in environment.items()),
    }
    config = machine.home / "sshd_config"
    config.write_text("".join(f"{name} {value}\n" for name, value in options.items()))
    server = machine.start(SSHD, "-D", "-e", "-f", config)
    wait_until(lambda: (machine.address, "22") in machine.listeners(), "sshd", server)


def lend_libraries(machine):
    """Starts the node's environment off with our libraries, which it could not download here."""
    venv = machine.home / "dtar-venv"
    machine.run(sys.executable, "-m", "venv", "--without-pip", venv)
    (packages,) = venv.glob("lib/*/site-packages")
    (packages / "lent.pth").write_text("\n".join(site.getsitepackages()))
    machine.install_ray(venv / "bin", venv / "bin/python")


def open_ports(visitor, machine):
    """Of the ports that `machine` listens on, those that `visitor` can connect to."""
    ports = {port for _, port in machine.listeners()}
    return set(visitor.run(sys.executable, "-c", CONNECT, machine.address, *ports).stdout.split())


def ran_fitness_tasks(worker, head):
    """A worker uses the head's temporary path, on its own disk."""
    logs = Path(f"/proc/{worker.pid}/root{head.temp}").glob("ray/session_2*/logs/worker-*.err")
    return any(":task_name:fitness_task" in log.read_text() for log in logs)


def runs_ray(machine):
    return any("raylet" in line for line in machine.command_lines())


@pytest.fixture
def machines():
    """A laptop with the checkout and a key, and two nodes that it can log in to."""
    require("ssh", "ssh-keygen", "rsync", "nft", SSHD)
    with network(wired=True) as boot:
        laptop, head, worker = boot("laptop"), boot("head"), boot("worker")
        laptop.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", "key")
        for node in head, worker:
            node.token.unlink()
            start_sshd(node, laptop.home / "key")
            lend_libraries(node)
            node.hide_checkout()
        worker.hide(head.temp)
        yield laptop, head, worker


def ray(laptop, *arguments):
    done = laptop.run("ray", *arguments, cwd=CHECKOUT)
    assert laptop.token.read_text() not in done.stdout + done.stderr


def ray_up(laptop, head, worker, **changes):
    config = launcher("ssh.yaml") | changes
    config["provider"] |= {"head_ip": head.address, "worker_ips": [worker.address]}
    config["auth"] = {"ssh_user": "root", "ssh_private_key": str(laptop.home / "key")}
    # One core each, so that a small run has work for a second node on any computer.
    for role in "head", "worker":
        config[f"{role}_start_ray_commands"][-1] += " --num-cpus=1"
    (file := laptop.home / "ssh.yaml").write_text(yaml.safe_dump(config))
    ray(laptop, "up", "--yes", file)
    return file


@pytest.mark.cluster
def test_ray_up_submit_download_and_down_work_over_ssh_with_a_worker(machines, tmp_path):
    laptop, head, worker = machines
    file = ray_up(*machines)
    assert head.token.read_text() == laptop.token.read_text()
    assert ("127.0.0.1", "8265") in head.listeners()
    wait_until(lambda: runs_ray(worker), "the worker to join")

    arguments = "run", *settings(*SMALL_WINDOWS), "--out", "runs/first"
    ray(laptop, "submit", file, "cluster/submit.py", "--", *arguments)
    assert ran_fitness_tasks(worker, head)
    ray(laptop, "rsync-down", file, "runs/first", tmp_path)
    ray(laptop, "down", "--yes", file)

    assert dtar.load_run(tmp_path / "first").config.partition.domains == 6
    assert (tmp_path / "first/report.html").exists()
    assert (tmp_path / "first/course.parquet").exists()
    assert "Connected to Ray cluster" in (tmp_path / "first/ray.log").read_text()
    assert not files_holding(laptop.token.read_text(), tmp_path / "first")
    wait_until(lambda: not runs_ray(head) and not runs_ray(worker), "the end")


@pytest.mark.cluster
def test_a_cluster_without_workers_grows_for_a_search_and_opens_only_ssh(machines):
    laptop, head, worker = machines
    file = ray_up(*machines, min_workers=0)
    endless = "partition", *settings(*SMALL, "partition.generations=100000")
    search = laptop.start("ray", "submit", file, "cluster/submit.py", "--", *endless, cwd=CHECKOUT)
    wait_until(lambda: ran_fitness_tasks(worker, head), "a task on the worker", search)

    assert open_ports(laptop, head) == open_ports(laptop, worker) == {"22"}
    assert "6379" in open_ports(worker, head)
