"""A method that is written as one procedure, so that what it remembers between rounds is in local variables."""

from abc import abstractmethod
from collections.abc import Generator
from contextlib import suppress

from optim._core.method import Method, Run, SearchState

# ``state = yield runs`` has the driver make a round of runs, and gives the state of the search after it.
Rounds = Generator[list[Run], SearchState, SearchState | None]


class Procedure(Method):
    """A method whose `plan` takes each round from the generator `rounds`."""

    _generator: Rounds | None = None

    @abstractmethod
    def rounds(self, state: SearchState) -> Rounds:
        """Yield each round in turn. The search ends when this returns."""

    def plan(self, state: SearchState) -> list[Run]:
        with suppress(StopIteration):
            if self._generator is None:
                self._generator = self.rounds(state)
                return next(self._generator)
            return self._generator.send(state)
        return []
