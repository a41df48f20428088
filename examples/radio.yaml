# A radio for `calibrate`. The figures are invented: put in those of your own data sheets.
#
#     deap-rsu calibrate examples/radio.yaml --out results/radio
#     deap-rsu solve demo --hardware results/radio/hardware.yaml --app warnings --out results/own-radio

power_dbm: 20
noise_dbm: -99    # The data sheet's sensitivity at 3 Mb/s, less 5 dB.
modulation: qpsk  # 6 Mb/s.
channel: highway  # Or urban, free-space, or your own: {exponent: 2.4, m: 3}.

installation_cost: 2500
types:
  compact: {gain_dbi: 3, cost: 900, power_dbm: 14}
  standard: {gain_dbi: 6, cost: 1600}

applications:
  # The paper's video, but of a quality that people would watch.
  video: {min_delivery: 0.99}
  # Each car sends the unit ten messages a second.
  warnings: {packet_bytes: 300, rate_kbps: 24, min_delivery: 0.95, max_delay_ms: 100, direction: uplink}
