version: 1
summary: No hardware. A simulated participant, a window, sound if there is any, and simulated LEDs and stimulator.
amplifier: {type: simulated, sfreq_hz: 512}
screen: {refresh_hz: 60, fullscreen: false, size_px: [960, 540], width_cm: 48, distance_cm: 60}
mains_hz: 50
speakers: {device: default, optional: true}
leds: {type: simulated}
stimulator: {type: simulated}
