id: denm_sigmf_source
label: Array SigMF Source
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
  default: ''
- id: channels
  label: Channels
  dtype: int
  default: '5'
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ channels }
- domain: message
  id: position
  optional: true

asserts:
- ${ path != '' }
- ${ 1 <= channels <= 256 }

templates:
  imports: from gnuradio import denm
  make: |-
    denm.sigmf_source(
        ${path},
        repeat=${repeat},
        channels=${channels},
    )

documentation: |-
  Replays a multichannel SigMF recording, collection or archive, with its times, retunes and gaps as tags. For real time, put a Throttle on any one output. Multi-track WAV, .npy, .npz and .mat files open too.

  position: the recorded place and heading, for a Station block that takes them from its port.

file_format: 1
