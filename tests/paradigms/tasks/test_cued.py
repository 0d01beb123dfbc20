from collections import Counter

from bciexp.paradigms.tasks.cued import Cued

from tests.paradigms.tasks.playing import STAGE, named, played, started, texts

TARGETS = named("a", "b", "c")


def test_each_target_is_asked_for_equally_often():
    _, asked = played(started(Cued(type="cued", trials_per_target=4, idle_trials=2), TARGETS))
    assert Counter(asked) == {"a": 4, "b": 4, "c": 4, "idle": 2}


def test_a_target_is_repeated_until_it_is_right():
    state = started(Cued(type="cued", trials_per_target=1, repeat_until_right=True), TARGETS)
    assert state.after("idle").goal == state.goal != state.after(state.goal).goal
    assert played(state.after("idle"))[0].figures(1) == {"targets_reached": 3, "commands": 4, "efficiency": 0.75}


def test_repeating_ends_for_somebody_who_is_never_right():
    task = Cued(type="cued", trials_per_target=2, repeat_until_right=True, max_tries=4)
    assert len(played(started(task, TARGETS), lambda _: "idle")[1]) == task.trials(TARGETS)[1] == 24


def test_without_highlight_the_target_is_named_and_not_marked():
    state = started(Cued(type="cued", highlight=False), TARGETS)
    assert not state.cued and state.goal in texts(state.scene(STAGE))
