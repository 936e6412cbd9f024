id: denm_covariance
label: Covariance
flags: [python]

parameters:
- id: channels
  label: Channels
  dtype: int
  default: '5'
- id: window
  label: Window (samples)
  dtype: int
  default: '8192'
- id: overlap
  label: Overlap (samples)
  category: More
  dtype: int
  default: '0'
  hide: part
- id: averaging
  label: Averaging (0 to 1)
  category: More
  dtype: real
  default: '0'
  hide: part
- id: sample_rate
  label: Sample rate override
  category: More
  dtype: raw
  default: None
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ channels }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ channels ** 2 }

asserts:
- ${ 2 <= channels <= 256 }
- ${ window >= 1 }
- ${ 0 <= overlap < window }
- ${ 0 <= averaging <= 0.9999 }

templates:
  imports: from gnuradio import denm
  make: |-
    denm.covariance(
        ${channels},
        window=${window},
        overlap=${overlap},
        averaging=${averaging},
        sample_rate=${sample_rate},
    )

documentation: |-
  Turns M streams into one M x M matrix for each window, row after row. A denm_window tag carries its time and frequency, so tell ZeroMQ blocks to pass tags.

  Window: samples behind each result. No window spans a gap or a retune.
  Overlap: samples that a window shares with the one before.
  Averaging: the weight that the past keeps with each new window; 0 for none.
  Sample rate override: needed for the time only where the rx_rate tag is missing or wrong, as after a stock decimating filter.

file_format: 1
