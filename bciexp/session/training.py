"""Trains the protocol's decoder on calibration trials, and estimates how well it will do."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import softmax

from bciexp.arrays import Array
from bciexp.dsp.information import bits_per_decision
from bciexp.protocol.decision import Decision, Evidence, Look
from bciexp.protocol.responses import EvokedResponses
from bciexp.protocol.schema import Protocol
from bciexp.session.deciding import Verdict, decide
from bciexp.session.windows import Take, Window, Windowing


@dataclass(frozen=True)
class Example:
    """A trial's whole window, and the target that was attended."""

    window: Window
    target: str
    duration_s: float


class Model:
    """The fitted estimator, from a window to evidence for each target."""

    def __init__(self, protocol: Protocol, windowing: Windowing, examples: Sequence[Example]) -> None:
        self._protocol, self._windowing, self._examples = protocol, windowing, examples
        self._evoked = isinstance(windowing.responses, EvokedResponses)
        self._by_length: dict[int, Any] = {}
        start = protocol.decision.span(windowing.responses, 0)[0]
        tmin = windowing.responses.epoch_s[0] if isinstance(windowing.responses, EvokedResponses) else start
        self._tmin = round(tmin * windowing.sfreq) / windowing.sfreq
        self._estimator = self._build()
        self.any_window = self._evoked or getattr(self._estimator, "any_window", False)
        if examples and self._evoked:
            attended = [event.target == one.target for one in examples for event in one.window.events]
            self._estimator.fit(np.concatenate([one.window.X for one in examples]), np.array(attended))
        elif examples and self.any_window:
            self._fit(self._estimator, min(one.window.X.shape[-1] for one in examples) - 1)

    @property
    def explanation(self) -> str:
        return str(getattr(self._estimator, "explanation_", ""))

    def _build(self) -> Any:
        return self._protocol.decoder.build(self._windowing.responses, self._windowing.sfreq, self._tmin)

    def _fit(self, estimator: Any, length: int) -> Any:
        X = np.concatenate([one.window.X[..., :length] for one in self._examples])
        return estimator.fit(X, np.array([one.target for one in self._examples]))

    def prepare(self, looks: Sequence[Look]) -> None:
        """A plain scikit-learn estimator needs a fit for each window length, which must not happen mid-trial."""
        for start, stop in [] if self.any_window else looks:
            self._for_length(round(round(stop - start, 6) * self._windowing.sfreq))

    def _for_length(self, length: int) -> tuple[Any, int]:
        length = min(length, *(one.window.X.shape[-1] - 1 for one in self._examples))
        if length not in self._by_length:
            self._by_length[length] = self._fit(self._build(), length)
        return self._by_length[length], length

    def evidence(self, window: Window) -> Evidence:
        if self._evoked:
            return self._from_epochs(window)
        if self.any_window:
            estimator = self._estimator
            probabilities = estimator.predict_proba(window.X, tmin=window.tmin)[0]
        else:
            estimator, length = self._for_length(window.X.shape[-1])
            probabilities = _probabilities(estimator, window.X[..., :length])[0]
        return {str(name): float(p) for name, p in zip(estimator.classes_, probabilities, strict=True)}

    def epoch_scores(self, window: Window) -> Array:
        """For each of the window's events, how much it looks like an attended one."""
        if hasattr(self._estimator, "decision_function"):
            return np.asarray(self._estimator.decision_function(window.X))
        odds = np.clip(_probabilities(self._estimator, window.X), 1e-3, 1)
        return np.asarray(np.log(odds[:, 1] / odds[:, 0]))

    def _from_epochs(self, window: Window) -> Evidence:
        scores = self.epoch_scores(window)
        targets = np.array([event.target for event in window.events])
        names = list(self._protocol.targets)
        # Only one target is attended, so the log-likelihood ratios of its epochs add up to its own.
        totals = [scores[targets == name].sum() for name in names]
        return dict(zip(names, map(float, softmax(totals)), strict=True))


def _probabilities(estimator: Any, X: Array) -> Array:
    if hasattr(estimator, "predict_proba"):
        return np.asarray(estimator.predict_proba(X))
    if not hasattr(estimator, "decision_function"):
        return (estimator.predict(X)[:, None] == estimator.classes_).astype(float)
    scores = estimator.decision_function(X)
    return np.asarray(softmax(scores if scores.ndim == 2 else np.column_stack([0 * scores, scores]), axis=1))


@dataclass(frozen=True)
class Trained:
    """`rule` is the protocol's, or the one that calibration chose from it."""

    model: Model
    rule: Decision
    windowing: Windowing

    def looks(self, duration_s: float) -> list[Look]:
        return self.rule.looks(self.windowing.responses, duration_s)

    def decide(self, window: Window, duration_s: float) -> Verdict:
        """Decides a trial that is over, as it would have been decided live."""
        return decide(self.rule, self.looks(duration_s), lambda look: self.model.evidence(window.part(look)))


class Trainer:
    """`online_s` is the length of the stimuli that will be decoded. `pace` is called between fits, and may raise."""

    def __init__(
        self, protocol: Protocol, windowing: Windowing, online_s: float, pace: Callable[[], None] = lambda: None
    ) -> None:
        self._protocol, self._windowing, self._online_s, self._pace = protocol, windowing, online_s, pace

    def example(self, take: Take) -> Example:
        assert take.target is not None
        span = self._protocol.decision.span(self._windowing.responses, take.duration_s)
        return Example(self._windowing.cut(take, span), take.target, take.duration_s)

    def train(self, examples: Sequence[Example], folds: int = 5) -> Trained:
        self._pace()
        return Trained(Model(self._protocol, self._windowing, examples), self._rule(examples, folds), self._windowing)

    def estimate(self, examples: Sequence[Example], folds: int = 5) -> list[tuple[str, str]]:
        """Each trial's target and decision. Neither the decoder nor the choice of window has seen that trial."""
        decisions: dict[int, str] = {}
        for held, rest in self.splits(examples, folds):
            trained = self.train(rest, folds)
            for at in held:
                decisions[at] = self.decide(trained, examples[at]).decision
        return [(examples[at].target, decisions[at]) for at in sorted(decisions)]

    def decide(self, trained: Trained, example: Example) -> Verdict:
        return trained.decide(example.window, min(self._online_s, example.duration_s))

    def splits(self, examples: Sequence[Example], folds: int) -> list[tuple[list[int], list[Example]]]:
        """Each target's trials are dealt round the folds, so that every fit sees the targets equally often."""
        counts = Counter(one.target for one in examples)
        if isinstance(self._windowing.responses, EvokedResponses):
            folds = min(folds, len(examples))
            fold_of = [at % folds for at in range(len(examples))]
        else:
            folds, seen, fold_of = min(folds, min(counts.values(), default=0)), Counter[str](), []
            for one in examples:
                fold_of.append(seen[one.target] % folds)
                seen[one.target] += 1
        return [
            (
                [at for at, mine in enumerate(fold_of) if mine == fold],
                [one for one, mine in zip(examples, fold_of, strict=True) if mine != fold],
            )
            for fold in range(folds if folds > 1 else 0)
        ]

    def _rule(self, examples: Sequence[Example], folds: int) -> Decision:
        candidates = self._protocol.decision.candidates()
        if len(candidates) == 1 or not (splits := self.splits(examples, folds)):
            return candidates[-1]
        right = np.zeros(len(candidates))
        for held, rest in splits:
            self._pace()
            model = Model(self._protocol, self._windowing, rest)
            for index, rule in enumerate(candidates):
                trained = Trained(model, rule, self._windowing)
                right[index] += sum(self.decide(trained, examples[at]).decision == examples[at].target for at in held)
        timing, classes = self._protocol.trial, len({one.target for one in examples})
        between_s = timing.cue_s + timing.feedback_s + timing.rest_s
        rates = [
            bits_per_decision(classes, hits / len(examples))
            / (between_s + rule.looks(self._windowing.responses, self._online_s)[-1][1])
            for rule, hits in zip(candidates, right, strict=True)
        ]
        # With no response at all, the longest window has the best chance.
        return candidates[int(np.argmax(rates)) if max(rates) > 0 else -1]
