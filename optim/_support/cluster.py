"""A Dask cluster as a `concurrent.futures.Executor`, for the commands' --scheduler."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import ExitStack, closing, contextmanager
from typing import Annotated, Any

import typer

from optim._support.halting import Halt, halting_when
from optim._support.terminal import BadInput, notice

_CONNECT_SECONDS = 3.0

Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Work on this Dask cluster, such as tcp://host:8786, in place of --workers."),
]


@contextmanager
def workers_or_cluster(workers: int, scheduler: str | None) -> Iterator[int | Executor]:
    """What to pass as `workers`: the cluster whose scheduler is at this address or, with none, the count."""
    if scheduler is None:
        yield workers
        return
    try:
        import distributed
    except ImportError:
        raise BadInput('--scheduler needs Dask; install it with: pip install "dask[distributed]"') from None
    with ExitStack() as stack:
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()  # Dask logs, with tracebacks, what we report in one line.
        client = stack.enter_context(closing(_connect(distributed, scheduler.strip().rstrip("/"))))
        _check_workers(client, scheduler)
        try:
            # Dask's future never ends if the scheduler is lost as its result is fetched.
            with halting_when(lambda: client.status != "running"):
                yield client.get_executor(pure=False)
        except (Halt, CancelledError, distributed.client.ClosedClientError):
            raise BadInput(f"lost the scheduler at {scheduler}; start it again, and repeat the command") from None
        except distributed.KilledWorker:
            raise BadInput("every worker that took a task died; see the cluster's logs") from None


async def _greet(distributed: Any, address: str) -> None:
    """A Client's own timeout does not cover the handshake, so it would wait for ever on a port that is silent."""
    connection = await distributed.comm.connect(address, **distributed.Security().get_connection_args("client"))
    await connection.close()


def _connect(distributed: Any, address: str) -> Any:
    import asyncio

    scheme, _, place = address.rpartition("://")
    host, _, port = place.rpartition(":")
    if scheme.startswith("http") or not (host and port.isascii() and port.isdigit() and 0 < int(port[:6]) < 2**16):
        raise BadInput(f"--scheduler takes an address such as tcp://127.0.0.1:8786; got {address!r}")
    try:
        asyncio.run(asyncio.wait_for(_greet(distributed, address), _CONNECT_SECONDS))
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, TimeoutError):
        raise BadInput(
            f"no Dask scheduler answered at {address} within {_CONNECT_SECONDS:g} s. "
            "Start one with `dask scheduler`, which prints its address"
        ) from None
    except Exception as error:  # An unknown scheme, missing TLS settings, or something else on that port.
        raise BadInput(f"cannot use {address} as a Dask scheduler ({error})") from None


def _is_installed() -> None:
    """Does nothing, but can be received only where this package can be imported."""


def _check_workers(client: Any, address: str) -> None:
    try:
        client.run_on_scheduler(_is_installed)
        # A worker that has just died is no reason to refuse the others.
        answers = client.run(_is_installed, on_error="return")
    except Exception as error:
        answers = {address: error}
    for place, answer in answers.items():
        if isinstance(answer, Exception) and not isinstance(answer, OSError):
            raise BadInput(
                f"{place} cannot run our tasks ({answer}); install this same release on the scheduler and every worker"
            )
    if not answers:
        notice(f"The cluster has no workers yet, so this will wait for one. Start some with: dask worker {address}")
