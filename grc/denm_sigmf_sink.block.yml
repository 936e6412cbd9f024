id: denm_sigmf_sink
label: Array SigMF Sink
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: ''
- id: array
  label: Array
  dtype: raw
  default: denm_array_0
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 915e6
- id: overwrite
  label: If it exists
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Refuse to start, Overwrite it]
- id: sample_rate
  label: Sample rate override
  category: More
  dtype: raw
  default: None
  hide: part
- id: heading_deg
  label: Heading (deg)
  category: More
  dtype: raw
  default: None
  hide: part
- id: calibration
  label: Calibration file
  category: More
  dtype: file_open
  default: ''
  hide: part
- id: response
  label: Response file
  category: More
  dtype: file_open
  default: ''
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ len(array) }
- domain: message
  id: position
  optional: true

asserts:
- ${ not isinstance(array, str) and len(array) >= 2 }
- ${ path != '' }
- ${ frequency > 0 }

templates:
  imports: from gnuradio import denm
  make: |-
    denm.sigmf_sink(
        ${path},
        ${array},
        ${frequency},
        sample_rate=${sample_rate},
        heading_deg=${heading_deg},
        calibration=${calibration} or None,
        response=${response} or None,
        overwrite=${overwrite},
    )
  callbacks:
  - set_frequency(${frequency})

documentation: |-
  Records all channels as one SigMF recording, with the geometry, times, retunes and gaps, so that denm estimate FILE needs nothing more.

  Frequency: an rx_freq tag replaces it.
  Calibration file, Response file: stored beside the samples, which stay raw.
  position: from a Station block, to record the place and the heading of a drive.

file_format: 1
