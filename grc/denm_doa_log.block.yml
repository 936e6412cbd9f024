id: denm_doa_log
label: DOA Log
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: bearings.jsonl
- id: format
  label: Format
  dtype: enum
  default: None
  options: [None, '''jsonl''', '''csv''']
  option_labels: [By the file's name, JSON Lines, CSV]

inputs:
- domain: message
  id: doa

asserts:
- ${ path != '' }

templates:
  imports: from gnuradio import denm
  make: |-
    denm.doa_log(
        ${path},
        format=${format},
    )

documentation: |-
  Appends every result to a file, in the lines that denm estimate prints. Even a killed flowgraph leaves only whole lines.

file_format: 1
