# The other headset of Kim, Lee, Han and Park (2019), which goes around the head. See kim-2019 for the posterior one.
# The paper gives neither the wiring nor the input range. Change the lines to match yours.
summary: Kim's headset that goes around the head, on an NI USB-6229. It suits tone-assr.
amplifier:
  type: nidaqmx
  sfreq_hz: 1000
  gain: 3300
  range_v: 5
  terminal: rse
  band_hz: [0.5, 50]
  channels:
    F7: Dev1/ai0
    T7: Dev1/ai1
    P7: Dev1/ai2
    PO3: Dev1/ai3
    PO4: Dev1/ai4
    P8: Dev1/ai5
    T8: Dev1/ai6
    F8: Dev1/ai7
speakers: {device: default}
mains_hz: 60
