"""docker/compose.yaml. With no Docker engine, each service's own command runs in namespaces."""

import os
import subprocess

import pytest
import yaml

from tests.support.commands import SMALL, settings
from tests.support.namespaces import CHECKOUT, PACKAGES, files_holding, network, require, wait_until

DASHBOARD = "http://127.0.0.1:8265"


@pytest.fixture(scope="module")
def services():
    """As Compose itself reads them, with anchors and variables filled in."""
    require("docker-compose")
    command = "docker-compose", "--file", CHECKOUT / "docker/compose.yaml", "config"
    plain = {name: value for name, value in os.environ.items() if not name.startswith("DTAR_")}
    done = subprocess.run(command, capture_output=True, text=True, env=plain)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout)["services"]


def test_only_the_dashboard_is_published_and_only_on_loopback(services):
    (port,) = [port for service in services.values() for port in service.get("ports", [])]
    assert port == "127.0.0.1:8265:8265/tcp" or port["host_ip"] == "127.0.0.1"


def test_every_service_wants_a_token_has_shared_memory_and_is_not_root(services):
    assert set(services) == {"head", "worker", "job"}
    for service in services.values():
        assert service["environment"]["RAY_AUTH_MODE"] == "token"
        assert "RAY_AUTH_TOKEN" not in service["environment"]
        assert service["shm_size"]
        assert service["user"] == "1000:1000"


def test_the_image_is_given_every_package():
    kept = (CHECKOUT / ".dockerignore").read_text().splitlines()
    assert {f"!{package}" for package in PACKAGES} <= set(kept)


class Container:
    def __init__(self, machine, service, token):
        self.machine, self.service = machine, service
        path = f"{CHECKOUT / 'docker'}:{machine.environment['PATH']}"
        mounted = {"RAY_AUTH_TOKEN_PATH": token, "PATH": path}
        self.environment = service["environment"] | mounted

    def start(self, *arguments):
        command = *self.service.get("entrypoint", ()), *self.service["command"], *arguments
        return self.machine.start(*command, env=self.environment)

    def is_healthy(self):
        _, *command = self.service["healthcheck"]["test"]
        return self.machine.run(*command, env=self.environment, expect=None).returncode == 0


@pytest.fixture(scope="module")
def cluster(services, tmp_path_factory):
    token = tmp_path_factory.mktemp("volume") / "auth_token"
    with network() as boot:
        laptop = boot("laptop")
        containers = {name: Container(boot(name), services[name], token) for name in services}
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
def test_the_job_leaves_a_run_in_runs(cluster):
    _, containers, token = cluster
    containers["job"].start(*settings(*SMALL)).finish()
    (run,) = (containers["job"].machine.home / "runs").iterdir()
    assert (run / "report.html").exists()
    assert "Connected to Ray cluster" in (run / "ray.log").read_text()
    assert not files_holding(token.read_text(), run)


@pytest.mark.cluster
@pytest.mark.parametrize("env", [{"RAY_AUTH_MODE": "disabled"}, {}], ids=["none", "another"])
def test_a_job_without_the_token_is_refused(cluster, tmp_path, env):
    laptop, *_ = cluster
    command = "ray", "job", "submit", "--address", DASHBOARD, "--", "touch", tmp_path / "ran"
    done = laptop.run(*command, env=env, expect=1)
    assert "Authentication" in done.stdout + done.stderr
    assert not (tmp_path / "ran").exists()


@pytest.mark.cluster
def test_ray_job_submit_uploads_the_code_alone_and_keeps_the_run(cluster, tmp_path):
    laptop, containers, token = cluster
    for name in *PACKAGES, ".gitignore", ".rayignore":
        laptop.run("cp", "-a", CHECKOUT / name, tmp_path)
    for folder in ".venv", "runs":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "large").write_text("not for the cluster")

    head = containers["head"].machine
    partition = " ".join(("cluster/submit.py partition", *settings(*SMALL), "--out runs/job"))
    laptop.run(
        *("ray", "job", "submit", "--address", DASHBOARD, "--working-dir", ".", "--"),
        *("sh", "-c", f"ls -A >~/uploaded && python {partition}"),
        env={"RAY_AUTH_TOKEN_PATH": token},
        cwd=tmp_path,
    )

    uploaded = set((head.home / "uploaded").read_text().split())
    assert uploaded >= set(PACKAGES)
    assert not uploaded & {".venv", "runs"}
    assert (head.home / "runs/job/front.parquet").exists()
