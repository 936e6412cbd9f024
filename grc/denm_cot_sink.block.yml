id: denm_cot_sink
label: Cursor on Target Sink
flags: [python]

parameters:
- id: address
  label: Address
  dtype: string
  default: ''
- id: prefix
  label: Name
  dtype: string
  default: denm
- id: stale_after
  label: Stale after (s)
  dtype: real
  default: '120'
  hide: part
- id: lines
  label: Bearing lines
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
- domain: message
  id: fixes

asserts:
- ${ stale_after >= 30 }

templates:
  imports: from gnuradio import denm
  make: denm.cot_sink(${address}, name=${prefix}, stale_after=${stale_after}, lines=${lines})

documentation: |-
  Shows a DOA Locator's fixes, ellipses and bearing lines on a TAK map.

  Address: udp://host:port or tcp://host:port. While it is empty, nothing is sent. Nothing is encrypted, and a bearing line shows where its station is.
  Name: begins every uid. Each locator on one map needs its own.

file_format: 1
