summary: An OpenBCI Cyton with its USB dongle.
amplifier:
  type: brainflow
  board: cyton          # cyton_daisy has 16 channels
  serial_port: COM3     # `bciexp devices` lists the ports
  channels: [O1, Oz, O2, POz, Fz, C3, Cz, C4]   # the electrode on each pin, from N1P to N8P
  rail_uv: 187500
speakers: {device: default}
mains_hz: 50
