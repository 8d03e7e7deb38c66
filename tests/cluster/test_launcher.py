"""The launcher files and the entry script. No test here reaches a cloud."""

import site
import sys

import pytest
import yaml

import dtar
from dtar.cluster.submit import with_address
from tests.support.commands import SMALL, settings
from tests.support.namespaces import CHECKOUT, files_holding, network, require, wait_until

SSHD = "/usr/sbin/sshd"
FILES = "ssh.yaml", "aws.yaml"


def launcher(name):
    return yaml.safe_load((CHECKOUT / "cluster" / name).read_text())


@pytest.mark.parametrize("name", FILES)
def test_a_launcher_file_fits_rays_schema(name):
    from ray.autoscaler._private.util import validate_config

    config = {"cluster_synced_files": []} | launcher(name)
    validate_config(config)
    assert all((CHECKOUT / source).exists() for source in config["file_mounts"].values())


@pytest.mark.parametrize("name", FILES)
def test_a_launcher_file_wants_a_token_and_opens_no_port(name):
    config = launcher(name)
    assert config["auth_mode"] == "token"
    assert "--dashboard-host=127.0.0.1" in config["head_start_ray_commands"][-1]
    assert "security_group" not in config["provider"]


def test_both_launcher_files_install_and_start_the_same():
    ssh, aws = map(launcher, FILES)
    for key in "file_mounts", "head_start_ray_commands", "worker_start_ray_commands":
        assert ssh[key] == aws[key]
    assert ssh["setup_commands"][-1] == aws["setup_commands"][-1]


def test_the_entry_script_adds_an_address_only_where_one_is_taken():
    assert with_address(["run", "paper"]) == ["run", "--address", "auto", "paper"]
    for arguments in [], ["--help"], ["report", "runs/a"], ["no-such-command"]:
        assert with_address(arguments) == arguments


def start_sshd(machine, key):
    """SSH passes on no environment, so the server sets the home and Ray's private settings."""
    machine.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", "host_key")
    machine.run("sh", "-c", "mount -t tmpfs none /run && mkdir /run/sshd")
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
        # rsync takes `~/` to mean the folder that it starts in, which is the account's real home.
        "ForceCommand": 'cd && eval "$SSH_ORIGINAL_COMMAND"',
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


@pytest.mark.cluster
def test_ray_up_submit_download_and_down_work_over_ssh(tmp_path):
    require("ssh", "ssh-keygen", "rsync", SSHD)
    with network() as boot:
        laptop, head = boot("laptop"), boot("head")
        head.token.unlink()
        key = laptop.home / "key"
        laptop.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key)
        start_sshd(head, key)
        lend_libraries(head)
        head.hide_checkout()
        config = launcher("ssh.yaml")
        config["provider"] |= {"head_ip": head.address, "worker_ips": []}
        config["auth"] = {"ssh_user": "root", "ssh_private_key": str(key)}
        (file := tmp_path / "ssh.yaml").write_text(yaml.safe_dump(config))

        def ray(*arguments):
            done = laptop.run("ray", *arguments, cwd=CHECKOUT)
            assert laptop.token.read_text() not in done.stdout + done.stderr

        ray("up", "--yes", file)
        assert head.token.read_text() == laptop.token.read_text()
        assert ("127.0.0.1", "8265") in head.listeners()
        arguments = "run", *settings(*SMALL), "--out", "runs/first"
        ray("submit", file, "cluster/submit.py", "--", *arguments)
        ray("rsync-down", file, "runs/first", tmp_path)
        ray("down", "--yes", file)

        assert dtar.load_run(tmp_path / "first").config.partition.domains == 6
        assert (tmp_path / "first/report.html").exists()
        assert "Connected to Ray cluster" in (tmp_path / "first/ray.log").read_text()
        assert not files_holding(laptop.token.read_text(), tmp_path / "first")
        wait_until(lambda: not any("raylet" in line for line in head.command_lines()), "the end")
