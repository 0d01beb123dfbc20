version: 1
extends: null
name: kept
summary: A first session in under a minute. Look at one of three gently 
  flickering squares.
paper: null
paradigm:
  type: ssvep
  targets:
    A: {frequency_hz: 7.5, phase_deg: 0.0, waveform: null, modulation: null, 
        carrier_hz: null, modulation_hz: null, modulation_index: 2.0, 
        position_deg: null, size_deg: null, between_hz: null, look_at_deg: null, 
        eyes: null, label: null, icon: null}
    B: {frequency_hz: 9.0, phase_deg: 0.0, waveform: null, modulation: null, 
        carrier_hz: null, modulation_hz: null, modulation_index: 2.0, 
        position_deg: null, size_deg: null, between_hz: null, look_at_deg: null, 
        eyes: null, label: null, icon: null}
    C: {frequency_hz: 12.0, phase_deg: 0.0, waveform: null, modulation: null, 
        carrier_hz: null, modulation_hz: null, modulation_index: 2.0, 
        position_deg: null, size_deg: null, between_hz: null, look_at_deg: null, 
        eyes: null, label: null, icon: null}
  flickers: {}
  output: screen
  waveform: sine
  pattern: plain
  depth: 0.8
  brightness: 0.4
  size_deg: 3.5
  layout: auto
  columns: null
channels: [O1, O2]
signal:
  reference: []
  band_hz: [0.5, null]
  notch: true
  resample_hz: null
decoder: {type: cca, harmonics: 2, per_person: false}
decision: {type: fixed, start_s: null, window_s: null}
trial: {cue_s: 0.6, stimulus_s: 2.0, feedback_s: 0.5, rest_s: 0.3, spoken_cues: 
    false}
blocks:
- {type: calibration, name: calibration, stimulus_s: null, trials_per_target: 2, 
    idle_trials: 0, runs: 1, break_s: 30.0, folds: 5}
- type: online
  name: online
  stimulus_s: null
  task:
    type: cued
    trials_per_target: 1
    idle_trials: 0
    repeat_until_right: false
    max_tries: 3
    highlight: true
    questions: {}
  calibration_from: this_session
