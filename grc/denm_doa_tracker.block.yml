id: denm_doa_tracker
label: DOA Tracker
flags: [python]

parameters:
- id: hold_seconds
  label: Hold (s)
  dtype: real
  default: '30'
- id: sample_rate
  label: Sample rate
  dtype: raw
  default: None
  options: [None, samp_rate]
  option_labels: [The results have a time, samp_rate]
  hide: part

inputs:
- domain: message
  id: doa

outputs:
- domain: message
  id: doa
  optional: true

asserts:
- ${ 0.01 <= hold_seconds <= 86400 }
- ${ sample_rate is None or sample_rate > 0 }

templates:
  imports: from gnuradio import denm
  make: denm.doa_tracker(${hold_seconds}, sample_rate=${sample_rate})

documentation: |-
  Gives each emitter a number, track_id, that it keeps through fades, crossings and hops. A source has none until it has been seen three times.

  In a vehicle, put it after the Station, so that it follows true bearings.

  Hold: how long a silent emitter keeps its number.
  Sample rate: at the Direction Finder's input. It times the results of a radio that sends no time.

file_format: 1
