extends: demo
summary: The demo's flickers, with a task that a plug-in adds.
blocks:
  - {type: calibration, trials_per_target: 3}
  - {type: online, task: {type: tug_of_war, steps: 3}}
