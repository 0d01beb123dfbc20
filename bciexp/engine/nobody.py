"""The operator of a session that nobody attends or watches."""

from collections.abc import Callable

from bciexp.session.messages import Order, Update


class Nobody:
    attended = False
    watches = False

    def connect(self, order: Callable[[Order], None]) -> None:
        self.order = order

    def tell(self, update: Update) -> None:
        pass
