"""All waiting for the service goes through here, so that tests can replace the time."""

import time

POLL_SECONDS = 5.0
SETTLE_SECONDS = 30  # how long the service may take to list a job, or to hand over its result
_LONGEST_BACKOFF = 60.0


class Deadline:
    """A time by which to stop asking, and the pauses until then."""

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds
        self._backoff = 1.0

    @property
    def left(self) -> float:
        return self._end - time.monotonic()

    def pause(self, seconds: float = POLL_SECONDS) -> bool:
        """Sleep, but not past the deadline. Returns False if it had already passed."""
        if (left := self.left) <= 0:
            return False
        time.sleep(min(seconds, left))
        return True

    def back_off(self, asked: float = 0.0) -> bool:
        """Pause twice as long as the last time, and for at least what the service has `asked`.

        Returns False, without sleeping, if the deadline would come first.
        """
        seconds, self._backoff = self._backoff, min(2 * self._backoff, _LONGEST_BACKOFF)
        return asked <= self.left and self.pause(max(seconds, asked))
