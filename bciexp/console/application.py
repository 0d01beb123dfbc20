"""Starts Qt, and keeps a fault of the console from ending a session."""

import contextlib
import os
import signal
import sys
import traceback
from types import TracebackType

from PyQt6.QtCore import QMessageLogContext, QTimer, QtMsgType, qInstallMessageHandler
from PyQt6.QtWidgets import QApplication

from bciexp.console import WITHOUT_A_DISPLAY
from bciexp.console.home import Home
from bciexp.console.shell import Shell
from bciexp.console.theme import apply_theme
from bciexp.engine.messages import Monitor


def run(monitor: Monitor | None) -> int:
    qInstallMessageHandler(_explain_no_display)
    application = QApplication(["bciexp"])
    qInstallMessageHandler(None)
    apply_theme(application)
    window = _window(monitor)

    def survive(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        """Without a hook, PyQt aborts on any exception."""
        log = Home().folder / "console-errors.log"
        with contextlib.suppress(OSError):
            log.parent.mkdir(parents=True, exist_ok=True)
            log.write_text("".join(traceback.format_exception(error)), encoding="utf-8")
        window.notice.tell("bad", f"The console met a fault: {error!r}. The details are in {log}.")

    sys.excepthook = survive
    signal.signal(signal.SIGINT, lambda *_: window.close())
    # Python sees a signal only while it runs.
    pulse = QTimer()
    pulse.timeout.connect(lambda: None)
    pulse.start(100)
    window.show()
    return application.exec()


def _window(monitor: Monitor | None) -> Shell:
    if monitor:
        from bciexp.console.monitor import MonitorWindow

        return MonitorWindow(monitor)
    from bciexp.console.window import Console

    return Console(Home())


def _explain_no_display(kind: QtMsgType, context: QMessageLogContext, text: str | None) -> None:
    if kind == QtMsgType.QtFatalMsg:
        print(f"the console cannot open the display.\n  {WITHOUT_A_DISPLAY}", file=sys.stderr, flush=True)
        os._exit(2)
    if kind != QtMsgType.QtDebugMsg and kind != QtMsgType.QtInfoMsg:
        print(text, file=sys.stderr)
