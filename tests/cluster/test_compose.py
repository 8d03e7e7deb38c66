"""docker/compose.yaml. With no Docker engine, each service's own command runs in namespaces."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
import yaml

from tests.support.commands import SMALL, SMALL_WINDOWS, settings
from tests.support.namespaces import CHECKOUT, PACKAGES, files_holding, network, require, wait_until

DASHBOARD = "http://127.0.0.1:8265"
FILE = "--file", "docker/compose.yaml"


def read_by(compose, *options, **variables):
    """The services as Compose reads them, once it has checked them against its specification."""
    plain = {name: value for name, value in os.environ.items() if not name.startswith("DTAR_")}
    done = subprocess.run(
        (compose, *options, "config"),
        capture_output=True,
        text=True,
        env=plain | variables,
        cwd=CHECKOUT,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return yaml.safe_load(done.stdout)["services"]


@pytest.fixture(scope="module", params=["on-the-path", "current"])
def compose(request):
    """Debian's is 1.29. CURRENT_COMPOSE names the program of today's, as .ci/run does."""
    if request.param == "current":
        return os.environ.get("CURRENT_COMPOSE") or pytest.skip("needs CURRENT_COMPOSE")
    require("docker-compose")
    return "docker-compose"


@pytest.fixture(scope="module")
def services(compose):
    return read_by(compose, *FILE)


def shared_bytes(service):
    size = service["shm_size"]
    return int(size.removesuffix("gb")) * 2**30 if size.endswith("gb") else int(size)


def test_only_the_dashboard_is_published_and_only_on_loopback(services):
    (port,) = [port for service in services.values() for port in service.get("ports", [])]
    assert port == "127.0.0.1:8265:8265/tcp" or port["host_ip"] == "127.0.0.1"


def test_every_service_wants_a_token_and_has_room_for_its_object_store(services):
    assert set(services) == {"head", "worker", "job"}
    for service in services.values():
        assert service["environment"]["RAY_AUTH_MODE"] == "token"
        assert "RAY_AUTH_TOKEN" not in service["environment"]
        assert int(service["environment"]["DTAR_OBJECT_STORE_BYTES"]) < shared_bytes(service)


def test_the_services_that_write_runs_have_the_checkout_as_their_volume(services):
    for service in services["head"], services["job"]:
        assert service["working_dir"] == service["environment"]["DTAR_VOLUME"] == "/work"
        assert any(
            volume == f"{CHECKOUT}:/work:rw"
            or (isinstance(volume, dict) and volume["source"] == str(CHECKOUT))
            for volume in service["volumes"]
        )


def test_the_workers_are_not_root_and_a_user_can_be_named(compose, services):
    assert services["worker"]["user"] == "1000:1000"
    named = read_by(compose, *FILE, DTAR_USER="7:8")
    assert {service["user"] for service in named.values()} == {"7:8"}


def test_one_image_is_built_by_the_first_service_and_none_is_pulled(services):
    assert len({service["image"] for service in services.values()}) == 1
    assert [name for name in services if "build" in services[name]] == ["head"]
    policies = {name: service["pull_policy"] for name, service in services.items()}
    assert policies == {"head": "build", "worker": "never", "job": "never"}
    assert "head" in services["worker"]["depends_on"] and "worker" in services["job"]["depends_on"]


@pytest.mark.parametrize("compose", ["current"], indirect=True)
def test_the_checkouts_root_needs_no_file_option(compose, services):
    assert read_by(compose) == services


def test_the_image_is_given_every_package():
    kept = (CHECKOUT / ".dockerignore").read_text().splitlines()
    assert {f"!{package}" for package in PACKAGES} <= set(kept)


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_the_head_and_the_job_become_the_checkouts_owner_and_can_read_the_token():
    """`ray` and `python` only write a file here, since another user may not reach the real ones."""
    require("setpriv", "hostname")
    with tempfile.TemporaryDirectory(dir="/tmp") as scratch:
        (root := Path(scratch)).chmod(0o755)
        shutil.copy(CHECKOUT / "docker/dtar-node", root)
        for name in "ray", "python":
            (root / name).write_text(
                f'#!/bin/sh\necho "$(cat "$RAY_AUTH_TOKEN_PATH") $*" >{name}\n'
            )
            (root / name).chmod(0o755)
        (token := root / "token").write_text("secret")
        token.chmod(0o600)
        (work := root / "work").mkdir()
        os.chown(work, 1234, 5678)
        env = {"PATH": f"{root}:{os.environ['PATH']}", "TMPDIR": scratch}
        env |= {"RAY_AUTH_TOKEN_PATH": str(token), "RAY_ADDRESS": "127.0.0.1:9"}

        subprocess.run(("dtar-node", "head"), cwd=work, env=env | {"HOME": work}, check=True)
        assert (work / "ray").read_text().startswith("secret start ")
        assert "--head" in (work / "ray").read_text()
        subprocess.run(("dtar-node", "job", "run", "a b"), cwd=work, env=env, check=True)

        assert (work / "ray").read_text().startswith("secret start ")
        assert (work / "python").read_text() == "secret -P -m dtar.cluster.submit run a b\n"
        assert {(file.stat().st_uid, file.stat().st_gid) for file in work.iterdir()} == {
            (1234, 5678)
        }


class Container:
    def __init__(self, machine, service, token, volume):
        self.machine, self.service, self.work = machine, service, machine.home / "work"
        self.work.mkdir()
        if "working_dir" in service:
            machine.run("mount", "--bind", volume, self.work)
        path = f"{CHECKOUT / 'docker'}:{machine.environment['PATH']}"
        mounted = {"RAY_AUTH_TOKEN_PATH": token, "PATH": path, "DTAR_VOLUME": self.work}
        self.environment = service["environment"] | mounted
        size = f"size={shared_bytes(service)}"
        machine.run("mount", "-t", "tmpfs", "-o", size, "none", "/dev/shm")

    def start(self, *command):
        command = *self.service.get("entrypoint", ()), *(command or self.service["command"])
        return self.machine.start(*command, env=self.environment, cwd=self.work)

    def is_healthy(self):
        _, *command = self.service["healthcheck"]["test"]
        return self.machine.run(*command, env=self.environment, expect=None).returncode == 0


@pytest.fixture(scope="module")
def volume():
    """Stands in for the mounted checkout, on another file system than the containers' own."""
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        yield Path(folder)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, volume):
    require("docker-compose")
    services = read_by("docker-compose", *FILE)
    token = tmp_path_factory.mktemp("volume") / "auth_token"
    with network() as boot:
        laptop = boot("laptop")
        containers = {
            name: Container(boot(name), services[name], token, volume) for name in services
        }
        for name in "worker", "job":  # They use the head's temporary path, on their own disks.
            containers[name].machine.hide(containers["head"].machine.temp)
        for name in "head", "worker":
            container = containers[name]
            assert not container.is_healthy()
            process = container.start()
            wait_until(lambda p=process: "Ray runtime started" in p.printed(), name, process)
            assert container.is_healthy()
            assert token.read_text().strip() not in process.printed()
        yield laptop, containers, token


@pytest.mark.cluster
def test_the_token_is_made_at_first_start_for_its_owner_alone(cluster):
    *_, token = cluster
    assert len(token.read_text().strip()) == 64
    assert token.stat().st_mode & 0o777 == 0o600


@pytest.mark.cluster
def test_the_job_leaves_a_run_in_runs(cluster, volume):
    _, containers, token = cluster
    job = containers["job"]
    job.start(*job.service["command"], *settings(*SMALL_WINDOWS)).finish()
    (run,) = (volume / "runs").iterdir()
    assert (run / "report.html").exists() and (run / "course.parquet").exists()
    assert "Connected to Ray cluster" in (run / "ray.log").read_text()
    assert not files_holding(token.read_text(), run)


@pytest.mark.cluster
def test_the_object_store_is_in_shared_memory(cluster):
    _, containers, _ = cluster
    for node in containers["head"], containers["worker"]:
        (raylet,) = (each for each in node.machine.processes() if each.name() == "raylet")
        size = node.environment["DTAR_OBJECT_STORE_BYTES"]
        assert {"--plasma_directory=/dev/shm", f"--object_store_memory={size}"} <= set(
            raylet.cmdline()
        )


@pytest.mark.cluster
def test_the_job_ends_with_the_exit_code_of_dtar(cluster):
    _, containers, _ = cluster
    assert "unknown key" in containers["job"].start("run", "--set", "sed=1").finish(2).stderr


@pytest.mark.cluster
@pytest.mark.parametrize("env", [{"RAY_AUTH_MODE": "disabled"}, {}], ids=["none", "another"])
def test_a_job_without_the_token_is_refused(cluster, tmp_path, env):
    laptop, *_ = cluster
    command = "ray", "job", "submit", "--address", DASHBOARD, "--", "touch", tmp_path / "ran"
    done = laptop.run(*command, env=env, expect=1)
    assert "Authentication" in done.stdout + done.stderr
    assert not (tmp_path / "ran").exists()


@pytest.mark.cluster
def test_ray_job_submit_uploads_the_code_alone_and_keeps_the_run(cluster, volume, tmp_path):
    laptop, containers, token = cluster
    for name in *PACKAGES, ".gitignore", ".rayignore":
        laptop.run("cp", "-a", CHECKOUT / name, tmp_path)
    for folder in ".venv", "runs":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "large").write_text("not for the cluster")

    head = containers["head"].machine
    partition = " ".join(("cluster/submit.py partition", *settings(*SMALL), "--out results/job"))
    report = "cluster/submit.py report results/job"
    commands = f"ls -A >~/uploaded && python {partition} && python {report}"
    laptop.run(
        *("ray", "job", "submit", "--address", DASHBOARD, "--working-dir", ".", "--"),
        *("sh", "-c", commands),
        env={"RAY_AUTH_TOKEN_PATH": token},
        cwd=tmp_path,
    )

    uploaded = set((head.home / "uploaded").read_text().split())
    assert uploaded >= set(PACKAGES)
    assert not uploaded & {".venv", "runs"}
    assert (volume / "results/job/front.parquet").exists()
    assert (volume / "results/job/report.html").exists()
