"""Joins a running cluster. Ray alone would retry a wrong address for minutes."""

import socket
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from typing import Any

import grpc
import ray
from ray._common.network_utils import parse_address
from ray._private import services
from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
from ray._private.grpc_utils import init_grpc_channel
from ray._raylet import GcsClient
from ray.exceptions import AuthenticationError, RayError

from dtar.cluster.session.runtime_env import runtime_env
from dtar.errors import InputError
from dtar.progress import say

SECONDS_TO_ANSWER = 5
SECONDS_BETWEEN_LOOKS = 5
WHICH_PORT = "Give the head's own port, 6379 by default, and not the dashboard's or the client's."


def locate(address: str) -> str:
    """The HOST:PORT of a cluster that answers, takes our token and has a node on this machine."""
    head = _resolved(address)
    _check_listening(head)
    try:
        ensure_token_if_auth_enabled(create_token_if_missing=False)
        _check_speaks_grpc(head)
        nodes = GcsClient(address=head).get_all_node_info(timeout=SECONDS_TO_ANSWER)
    except AuthenticationError:
        raise InputError(
            f"The cluster at {head} (--address) and this machine share no token. Copy the head's "
            "~/.ray/auth_token here, or name a copy in RAY_AUTH_TOKEN_PATH. For a cluster without "
            "authentication, set RAY_AUTH_MODE=disabled."
        ) from None
    except (RayError, grpc.FutureTimeoutError):
        raise InputError(
            f"What answers at {head} (--address) is no Ray head. {WHICH_PORT}"
        ) from None
    if not {node.hex() for node in nodes} & set(services.find_node_ids()):
        raise InputError(
            f"This machine is no node of the cluster at {head} (--address). Join it with "
            f"`ray start --address={head} --num-cpus=0`, or use `ray job submit`."
        )
    return head


def join(head: str, **options: Any) -> None:
    try:
        # Workers look for modules in our working folder first, where a node may have an older DTAR.
        with runtime_env() as environment, chdir("/"):
            ray.init(head, runtime_env=environment, **options)
    except (ConnectionError, RuntimeError) as error:
        reason = " ".join(str(error).split())
        raise InputError(f"Cannot join the cluster at {head} (--address). {reason}") from None


@contextmanager
def watched(head: str) -> Iterator[None]:
    """Says when the head is gone. Ray then ends this process, and tells only its log why."""
    over = threading.Event()

    def watch() -> None:
        answered = True
        while not over.wait(SECONDS_BETWEEN_LOOKS):
            try:
                _check_listening(head)
            except InputError:
                if answered and not over.is_set():
                    say(
                        f"The cluster's head at {head} no longer answers. Unless it comes back, "
                        "Ray ends this command. --resume then goes on from what is saved."
                    )
                answered = False
            else:
                answered = True

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        over.set()


def _resolved(address: str) -> str:
    if address != "auto":
        host, port = parse_address(address) or ("", "")
        if "/" in address or not host or not port.isdecimal() or not 0 < int(port) < 2**16:
            raise InputError(f"--address must be HOST:PORT or auto, not {address!r}. {WHICH_PORT}")
    try:
        head = services.canonicalize_bootstrap_address(address)
    except (ConnectionError, ValueError):
        head = None
    if head is None or "/" in head:
        raise InputError(
            "--address auto found no Ray cluster on this machine or in RAY_ADDRESS. "
            "Start one with `ray start --head`, or leave --address out."
        )
    return head


def _check_listening(head: str) -> None:
    host, port = parse_address(head)
    try:
        socket.create_connection((host, int(port)), SECONDS_TO_ANSWER).close()
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"No Ray cluster answers at {head} (--address): {reason}. "
            "Check the address with `ray status` on the head, or leave --address out."
        ) from None


def _check_speaks_grpc(head: str) -> None:
    with init_grpc_channel(head, options=[("grpc.enable_http_proxy", 0)]) as channel:
        grpc.channel_ready_future(channel).result(SECONDS_TO_ANSWER)
