"""The donning step alone. Nothing is recorded."""

from bciexp.console.donning_page import DonningPage
from bciexp.console.live_signal import LiveSignal
from bciexp.console.shell import Shell
from bciexp.console.widgets import label
from bciexp.console.wording import capital, describe
from bciexp.engine.messages import Ending, Monitor, News, Refused
from bciexp.engine.plan import Outcome


class MonitorWindow(Shell):
    def __init__(self, monitor: Monitor) -> None:
        rig = label(f"Rig {monitor.rig.name}. Nothing is recorded.", "muted")
        super().__init__("bciexp monitor", label("Donning", "strong"), None, rig)
        self._monitor, self.signal = monitor, LiveSignal()
        self.donning = DonningPage(self.signal, self.order, leave=self.close, alone=True)
        self.donning.reconnect_wanted.connect(self._connect)
        self._connect()

    def _connect(self) -> None:
        self.donning.reset()
        self.turn_to(self.donning)
        self.start(self._monitor, self._hear_monitor)

    def _hear_monitor(self, news: News) -> None:
        self.signal.hear(news)
        self.donning.hear(news)
        if isinstance(news, Refused):
            self.notice.tell("bad", describe(news.faults))
        elif isinstance(news, Outcome) and news.state == "stopped":
            self.notice.tell("info", "The amplifier is disconnected.")
        elif isinstance(news, Ending):
            self.notice.tell("bad", capital(news.reason) if isinstance(news, Outcome) else "The engine has died.")
