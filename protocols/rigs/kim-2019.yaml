# The set-up of Kim, Lee, Han and Park (2019): their posterior headset on an NI USB-6229, and five LEDs.
# The paper gives neither the wiring nor the input range. Change the lines to match yours.
summary: Kim's posterior headset and five LEDs on an NI USB-6229.
amplifier:
  type: nidaqmx
  sfreq_hz: 1000
  gain: 3300            # 11 in the electrode, 300 after it
  range_v: 5
  terminal: rse
  band_hz: [0.5, 50]
  # The headset that goes around the head has F7, T7, P7, PO3, PO4, P8, T8 and F8 instead.
  channels:
    Pz: Dev1/ai0
    PO3: Dev1/ai1
    POz: Dev1/ai2
    PO4: Dev1/ai3
    O1: Dev1/ai4
    Oz: Dev1/ai5
    O2: Dev1/ai6
# The card has four analogue outputs and the speller needs five LEDs, so they are on digital lines.
# Only port 0 can follow a clock.
leds:
  type: nidaqmx
  lines: [Dev1/port0/line0, Dev1/port0/line1, Dev1/port0/line2, Dev1/port0/line3, Dev1/port0/line4]
speakers: {device: default}
mains_hz: 60
