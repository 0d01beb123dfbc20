"""An LSL amplifier that can misbehave, and a listener to the markers. Both are threads of the test."""

import contextlib
import threading
import time
import uuid

import numpy as np
import pylsl
from pylsl.util import LostError

EEG = ("O1", "Oz", "O2")


def wait_for(condition, timeout_s=90):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {timeout_s} s in vain"
        time.sleep(0.005)
    return result


class Sender:
    """Sends noise, and a last channel COUNTER from which each sample's true time follows, also across a restart.

    Its stamps are `late_s` off. With `lumps`, a packet's samples are all stamped as its last one is.
    `channels` holds the label, type and unit of each. `fill` makes the values of so many samples.
    """

    def __init__(self, name=None, source_id=None, *, every_s=0.02, late_s=0.0, lumps=False, channels=None, fill=None):
        self.name, self.source_id = name or f"amp-{uuid.uuid4().hex[:8]}", source_id or uuid.uuid4().hex
        self.channels = channels or [(label, "EEG", "microvolts") for label in EEG]
        noise = np.random.default_rng(0)
        self.fill = fill or (lambda count: noise.normal(0, 10, (count, len(self.channels))))
        self.sfreq, self.every_s, self.late_s, self.lumps = 250, every_s, late_s, lumps
        self.silent, self.last_sent, self._began, self._thread = False, -1, pylsl.local_clock(), None

    def time_of(self, counter):
        return self._began + counter / self.sfreq

    def start(self):
        labels, types, units = zip(*self.channels, ("COUNTER", "Misc", "none"), strict=True)
        info = pylsl.StreamInfo(self.name, "EEG", len(labels), self.sfreq, "float32", self.source_id)
        described = info.desc().append_child("channels")
        for values in zip(labels, types, units, strict=True):
            channel = described.append_child("channel")
            for key, value in zip(("label", "type", "unit"), values, strict=True):
                channel.append_child_value(key, value)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._send, args=[pylsl.StreamOutlet(info)], daemon=True)
        self._thread.start()
        return self

    def close(self):
        if self._thread:
            self._closing.set()
            self._thread.join()
            self._thread = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.close()

    def _due(self):
        return int((pylsl.local_clock() - self._began) * self.sfreq)

    def _send(self, outlet):
        sent = self._due()
        while not self._closing.wait(self.every_s):
            counter = np.arange(sent, sent := self._due())
            if len(counter) and not self.silent:
                stamps = self.time_of(counter) + self.late_s
                if self.lumps:
                    stamps = stamps[-1] - 2e-6 * (counter[-1] - counter)
                outlet.push_chunk(np.column_stack([self.fill(len(counter)), counter]).astype("f4"), stamps.tolist())
                self.last_sent = counter[-1]


class Listener:
    """`heard` gets each marker's text and time stamp. `connected` is set once the marker stream has been found."""

    def __init__(self):
        self.heard, self.connected, self._closing = [], threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *error):
        self._closing.set()
        self._thread.join()

    def times(self, event):
        return [stamp for text, stamp in self.heard if text.split("/")[1] == event]

    def _listen(self):
        while not (found := pylsl.resolve_byprop("name", "bciexp-markers", timeout=1)):
            if self._closing.is_set():
                return
        with contextlib.suppress(LostError):
            inlet = pylsl.StreamInlet(found[0], recover=False)
            inlet.open_stream(30)
            self.connected.set()
            while not self._closing.is_set():
                sample, stamp = inlet.pull_sample(0.1)
                if sample:
                    self.heard.append((sample[0], stamp))
