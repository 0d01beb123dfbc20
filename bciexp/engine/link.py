"""The engine's end of the pipe to the console. To a session it is the operator."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable
from multiprocessing.connection import Connection

from bciexp.engine.mailbox import Mailbox
from bciexp.engine.messages import Ending, News, Request
from bciexp.session.messages import Order, Stop

CONSOLE_GONE = Stop("The console was closed.")


class Link:
    """Only its own two threads touch the pipe, so a frozen console holds up nothing else."""

    def __init__(self, pipe: Connection, attended: bool) -> None:
        self.attended = self.watches = attended
        self.requests: deque[Request] = deque()
        self.stop: Stop | None = None
        self._pipe, self._outbox = pipe, Mailbox()
        self._order: Callable[[Order], None] = lambda order: None
        self._sender = threading.Thread(target=self._send, name="news", daemon=True)
        self._sender.start()
        threading.Thread(target=self._receive, name="orders", daemon=True).start()

    def connect(self, order: Callable[[Order], None]) -> None:
        self._order = order
        if self.stop:
            order(self.stop)

    def tell(self, update: News) -> None:
        self._outbox.put(update)

    def order(self, order: Order) -> None:
        if isinstance(order, Stop):
            self.stop = self.stop or order
        self._order(order)

    def end(self, ending: Ending) -> None:
        """Waits until the console has taken everything, or is gone. The devices and files are closed by now."""
        self.tell(ending)
        self._sender.join()

    def _receive(self) -> None:
        try:
            with contextlib.suppress(EOFError, OSError):
                while True:
                    if isinstance(message := self._pipe.recv(), Request):
                        self.requests.append(message)
                    else:
                        self.order(message)
        finally:
            # The Stop button has gone with the console.
            self.order(CONSOLE_GONE)

    def _send(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                if batch := self._outbox.take(timeout_s=1):
                    self._pipe.send(batch)
                if any(isinstance(news, Ending) for news in batch):
                    return
