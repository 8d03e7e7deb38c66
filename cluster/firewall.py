"""Runs a `ray start` on fixed ports, which only the cluster's own nodes can reach.

    python -m dtar.cluster.firewall ray start ...

Ray listens on every interface, and has no option against it. The rule is an nftables table of its
own, which leaves all other ports and rules as they are.
"""

import os
import socket
import subprocess
import sys
from pathlib import Path

import yaml

from dtar.cluster.session.ray_names import LAUNCHER_FILE

HEAD_PORT, FIRST_PORT, LAST_PORT = 6379, 21000, 21999
PORT_VARIABLES = "AUTOSCALER_METRIC_PORT", "DASHBOARD_METRIC_PORT"
PORT_OPTIONS = (
    "dashboard-agent-grpc-port",
    "dashboard-agent-listen-port",
    "metrics-export-port",
    "node-manager-port",
    "object-manager-port",
    "ray-client-server-port",
    "runtime-env-agent-port",
    "min-worker-port",  # Last, since the workers get all that are left.
)
# The first two lines replace the table of an earlier start.
RULES = """
table inet dtar
delete table inet dtar
table inet dtar {{
    chain input {{
        type filter hook input priority filter;
        iif lo accept
        ip saddr {{ {nodes} }} accept
        tcp dport {{ {ports} }} reject with tcp reset
    }}
}}
"""


def close_ports() -> None:
    provider = yaml.safe_load((Path.home() / LAUNCHER_FILE).read_text())["provider"]
    nodes = {socket.gethostbyname(name) for name in (provider["head_ip"], *provider["worker_ips"])}
    rules = RULES.format(nodes=", ".join(nodes), ports=f"{HEAD_PORT}, {FIRST_PORT}-{LAST_PORT}")
    as_root = ["sudo", "--non-interactive"] if os.geteuid() else []
    subprocess.run([*as_root, "nft", "--file", "-"], input=rules, text=True, check=True)


def main(command: list[str]) -> None:
    try:
        close_ports()
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(
            f"Ray was not started, since its ports cannot be closed to other machines: {error}\n"
            "Install nftables, and let this user run `sudo nft` without a password. If another "
            "firewall admits only the nodes, take dtar.cluster.firewall out of the launcher file."
        )
    ports = dict(zip(PORT_VARIABLES + PORT_OPTIONS, range(FIRST_PORT, LAST_PORT), strict=False))
    os.environ.update({name: str(ports[name]) for name in PORT_VARIABLES})
    options = [f"--{name}={ports[name]}" for name in PORT_OPTIONS]
    os.execvp(command[0], [*command, *options, f"--max-worker-port={LAST_PORT}"])


if __name__ == "__main__":
    main(sys.argv[1:])
