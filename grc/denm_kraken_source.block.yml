id: denm_kraken_source
label: KrakenSDR Source
flags: [python, throttle]

parameters:
- id: host
  label: Host
  dtype: string
  default: 127.0.0.1
- id: frequency
  label: Frequency (Hz)
  dtype: raw
  default: None
  options: [None]
  option_labels: [Leave as it is]
- id: gain_db
  label: Gain (dB)
  dtype: raw
  default: None
  options: [None, '0', '0.9', '1.4', '2.7', '3.7', '7.7', '8.7', '12.5', '14.4', '15.7', '16.6', '19.7', '20.7', '22.9', '25.4', '28.0', '29.7', '32.8', '33.8', '36.4', '37.2', '38.6', '40.2', '42.1', '43.4',
    '43.9', '44.5', '48.0', '49.6']
  option_labels: [Leave as it is, '0', '0.9', '1.4', '2.7', '3.7', '7.7', '8.7', '12.5', '14.4', '15.7', '16.6', '19.7', '20.7', '22.9', '25.4', '28.0', '29.7', '32.8', '33.8', '36.4', '37.2', '38.6', '40.2',
    '42.1', '43.4', '43.9', '44.5', '48.0', '49.6']
- id: channels
  label: Channels
  category: More
  dtype: int
  default: '5'
  hide: part
- id: data_port
  label: Data port
  category: More
  dtype: int
  default: '5000'
  hide: part
- id: control_port
  label: Control port
  category: More
  dtype: int
  default: '5001'
  hide: part
- id: timeout
  label: Timeout (s)
  category: More
  dtype: real
  default: '30'
  hide: part

inputs:
- domain: message
  id: command
  optional: true

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ channels }
- domain: message
  id: status
  optional: true
- domain: message
  id: receiver
  optional: true

asserts:
- ${ frequency is None or 24e6 <= frequency <= 1766e6 }
- ${ 1 <= channels <= 32 }
- ${ 0 < data_port < 65536 and 0 < control_port < 65536 }
- ${ timeout >= 0.1 }

templates:
  imports: from gnuradio import denm
  make: |-
    denm.kraken_source(
        host=${host},
        data_port=${data_port},
        control_port=${control_port},
        channels=${channels},
        frequency=${frequency},
        gain_db=${gain_db},
        timeout=${timeout},
    )
  callbacks:
  - set_frequency(${frequency})
  - set_gain_db(${gain_db})

documentation: |-
  Receives calibrated samples from Heimdall, KrakenSDR's server. Set out_data_iface_type = eth in its daq_chain_config.ini, and close any other client.

  Samples pause for some seconds after a retune, and briefly every five minutes, while Heimdall calibrates. Each gap is tagged.

  status: why no samples are coming, which channels clip, or how the tuning differs from what was asked for.
  receiver: a dict of status, calibrated, frequency_hz, sample_rate, gain_db and clipped.
  command: a dict or a pair that sets frequency or gain_db.

file_format: 1
