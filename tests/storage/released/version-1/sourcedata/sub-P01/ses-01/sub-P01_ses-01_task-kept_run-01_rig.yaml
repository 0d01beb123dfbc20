version: 1
extends: null
name: slow
summary: No hardware. A simulated participant, a window, sound if there is any, 
  and simulated LEDs and stimulator.
amplifier: {type: simulated, band_hz: null, notch_hz: null, rail_uv: 3000.0, 
    delay_ms: 0.0, reference: n/a, wait_s: 30.0, sfreq_hz: 128.0, response: 1.0}
screen:
  number: 1
  refresh_hz: 60.0
  fullscreen: false
  size_px: [960, 540]
  position_px: null
  width_cm: 48.0
  distance_cm: 60.0
  gamma: 2.2
  delay_ms: 0.0
mains_hz: 50.0
speakers: {device: default, optional: true, start_db: -42.0, limit_db: -12.0, 
    voice: en-us, delay_ms: 0.0}
leds: {type: simulated, delay_ms: 0.0}
stimulator: {type: simulated, delay_ms: 0.0, max_current_ma: 5.0, max_width_ms: 
    2.0, max_rate_hz: 20.0}
triggers: null
commands: {lsl_name: bciexp-commands, serial_port: null, baud: 9600}
sensors: {photodiode: null, microphone: null}
