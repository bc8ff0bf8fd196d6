"""Where the areas run: in this process, or each on a Dask worker that keeps it until the call ends."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from ...grid.errors import DsieError

RELEASE_TIMEOUT_S = 10  # a worker that is still computing drops its data when it has finished
CHECK_INTERVAL_S = 0.25  # between two checks that the workers are still there


class Here:
    """Holds one object for each name, and calls its methods."""

    def __init__(self) -> None:
        self.workers: dict[str, str] = {}
        self.held: dict[str, Any] = {}

    def start(self, name: str, size: int, kind: Callable[..., Any], *arguments: Any) -> None:
        """Make the object `kind(*arguments)`, whose work is in proportion to `size`."""
        self.held[name] = kind(*arguments)

    def call(self, method: Callable[..., Any], arguments: dict[str, tuple]) -> dict[str, Any]:
        """Call a method of each named object, with that name's arguments."""
        return {name: method(self.held[name], *given) for name, given in arguments.items()}

    def release(self) -> None:
        """Forget the objects."""
        self.held.clear()


def _apply(function: Callable[..., Any], parcel: "_Parcel", *held: Any) -> Any:
    return function(*held, *parcel.arguments)


class _Parcel:
    """Arguments that Dask is to carry whole, and not search for its own keys and collections."""

    def __init__(self, arguments: Iterable[Any]) -> None:
        self.arguments = tuple(arguments)


class OnDask(Here):
    """The same on a `distributed.Client`, where each object goes to the worker with least to do.

    Data goes straight to a worker and back, not through the scheduler. `start` does not wait, so a worker
    begins on one area while the next is still being sent.
    """

    def __init__(self, client: Any) -> None:
        super().__init__()
        if not hasattr(client, "nthreads"):
            raise DsieError(f"client must be a distributed.Client, but is of type {type(client).__name__}.")
        self.client, self.load = client, dict.fromkeys(sorted(client.nthreads()), 0)
        self.futures: list[Any] = []
        if not self.load:
            raise DsieError("The Dask client has no workers. Start some, or leave client= out.")

    def _check_workers(self) -> None:
        """Raise an error if an area's worker has left. Dask would wait for it for ever."""
        present = self.client.nthreads()
        for name, worker in self.workers.items():
            if worker not in present:
                raise DsieError(
                    f"The Dask worker {worker} left the cluster while it held area {name}. It may have run "
                    "out of time or memory. Call again to use the workers that remain."
                )

    def _result(self, future: Any) -> Any:
        while not future.done():
            self._check_workers()
            with suppress(TimeoutError, CancelledError):
                future.exception(timeout=CHECK_INTERVAL_S)  # this waits, and fetches no result
        if future.status != "finished":
            self._check_workers()
        return self.client.gather(future, direct=True)

    def _submit(self, name: str, function: Callable[..., Any], arguments: tuple, *held: Any) -> Any:
        where, parcel = [self.workers[name]], _Parcel(arguments)
        if arguments:
            self._check_workers()
            parcel = self.client.scatter(parcel, workers=where, direct=True, hash=False)
            self.futures.append(parcel)
        self.futures.append(self.client.submit(_apply, function, parcel, *held, workers=where, pure=False))
        return self.futures[-1]

    def start(self, name: str, size: int, kind: Callable[..., Any], *arguments: Any) -> None:
        self.workers[name] = min(self.load, key=self.load.__getitem__)
        self.load[self.workers[name]] += size
        self.held[name] = self._submit(name, kind, arguments)

    def call(self, method: Callable[..., Any], arguments: dict[str, tuple]) -> dict[str, Any]:
        asked = {name: self._submit(name, method, args, self.held[name]) for name, args in arguments.items()}
        return {name: self._result(future) for name, future in asked.items()}

    def release(self) -> None:
        """Cancel everything, and wait until the workers have dropped it, which Dask does not do by itself."""
        keys, deadline = [future.key for future in self.futures], time.monotonic() + RELEASE_TIMEOUT_S
        self.client.cancel(self.futures)
        self.futures.clear()
        super().release()

        def holds(dask_worker: Any) -> bool:
            return any(key in dask_worker.state.tasks or key in dask_worker.data for key in keys)

        while time.monotonic() < deadline and any(self.client.run(holds, on_error="ignore").values()):
            time.sleep(0.005)
