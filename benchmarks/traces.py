"""What the console's donning step costs with 64 channels at 2048 Hz, from a real LSL stream through the engine."""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import psutil

from benchmarks.stream import bench, streaming
from benchmarks.table import Row, print_table

CHANNELS, SFREQ = 64, 2048
_SETTLE_S, _SPAN_S = 10, 30
_RIG = "amplifier: {type: lsl, name: traces}"


@dataclass(frozen=True)
class Cost:
    updates_per_s: float
    cores: float
    growth_mb: float
    plain_cores: float


def _measure() -> Cost:
    import pyqtgraph
    from PyQt6.QtCore import QEventLoop, QTimer
    from PyQt6.QtWidgets import QApplication

    from bciexp.console.monitor import MonitorWindow
    from bciexp.console.theme import apply_theme
    from bciexp.engine.messages import Monitor
    from bciexp.protocol.files import read_protocol, read_rig

    def run_for(seconds: float) -> None:
        loop = QEventLoop()
        QTimer.singleShot(round(1000 * seconds), loop.quit)
        loop.exec()

    application = QApplication([])
    apply_theme(application)
    # The stream's last two channels are no EEG.
    with streaming("traces", CHANNELS + 2, SFREQ, every_s=0.008):
        window = MonitorWindow(Monitor(read_protocol("donning").require(), read_rig("rig.yaml", _RIG).require(), True))
        window.resize(1360, 728)
        window.show()
        try:
            while not (window.signal.contacts and window.donning.head.places):
                assert window.engine, window.notice.text()
                run_for(0.2)
            assert len(window.signal.shown) == CHANNELS
            traces, drawn = window.donning.traces.traces, set()
            paint = traces.paintEvent
            # Only a paint that has new samples to show counts as an update.
            traces.paintEvent = lambda event: (paint(event), drawn.add(window.signal.count))[0]  # type: ignore[method-assign]
            run_for(_SETTLE_S)
            drawn.clear()
            memory, cpu_s, began = psutil.Process().memory_info().rss, time.process_time(), time.monotonic()
            run_for(_SPAN_S)
            span_s, cpu_s = time.monotonic() - began, time.process_time() - cpu_s
            growth_mb = (psutil.Process().memory_info().rss - memory) / 1e6
            points, size = window.signal.points_uv.copy(), traces.size()
        finally:
            window.close()

    plot = pyqtgraph.PlotWidget()
    plot.resize(size)
    plot.setRange(xRange=(0, points.shape[1]), yRange=(0, 100 * CHANNELS))
    curves = [plot.plot(antialias=True, skipFiniteCheck=True) for _ in points]
    plot.show()
    run_for(0.5)
    plain_s = time.process_time()
    for update in range(30):
        for at, curve in enumerate(curves):
            curve.setData(np.roll(points[at], 6 * update) + 100 * at)
        plot.viewport().repaint()
    return Cost(len(drawn) / span_s, cpu_s / span_s, growth_mb, time.process_time() - plain_s)


def rows() -> list[Row]:
    with bench(), ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        cost = pool.submit(_measure).result()
    what, rate = f"Traces of {CHANNELS} channels at {SFREQ} Hz", cost.updates_per_s
    plain = f"with lamps and spectrum; pyqtgraph's own curves alone need {cost.plain_cores:.2f}"
    return [
        Row(what, f"{rate:.1f} updates a second", "30", rate >= 30),
        Row("The console's load meanwhile", f"{cost.cores:.2f} cores", "0.5", cost.cores <= 0.5, plain),
        Row(f"Its growth in {_SPAN_S} s", f"{cost.growth_mb:.1f} MB", "2 MB", cost.growth_mb <= 2, "16 MB came in"),
    ]


if __name__ == "__main__":
    sys.exit(not print_table("Traces", rows()))
