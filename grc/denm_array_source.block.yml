id: denm_array_source
label: Array Source
flags: [python]

parameters:
- id: array
  label: Array
  dtype: raw
  default: denm_array_0
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 915e6
- id: sources
  label: Sources
  dtype: raw
  default: '[(30, 45, 10)]'
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: gain_errors_db
  label: Gain errors (dB)
  category: More
  dtype: raw
  default: None
  hide: part
- id: phase_errors_deg
  label: Phase errors (deg)
  category: More
  dtype: raw
  default: None
  hide: part
- id: seed
  label: Seed
  category: More
  dtype: int
  default: '0'
  hide: part

inputs:
- domain: message
  id: command
  optional: true

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ len(array) }

asserts:
- ${ not isinstance(array, str) and len(array) >= 2 }
- ${ frequency > 0 }
- ${ sample_rate > 0 }
- ${ gain_errors_db is None or len(gain_errors_db) == len(array) }
- ${ phase_errors_deg is None or len(phase_errors_deg) == len(array) }

templates:
  imports: from gnuradio import denm
  make: |-
    denm.array_source(
        ${array},
        ${frequency},
        ${sources},
        sample_rate=${sample_rate},
        gain_errors_db=${gain_errors_db},
        phase_errors_deg=${phase_errors_deg},
        seed=${seed},
    )
  callbacks:
  - set_frequency(${frequency})
  - set_sources(${sources})

documentation: |-
  Simulates far sources on an array, in noise of power 1. Put a Throttle on any one output.

  Sources: a list of (azimuth, elevation, SNR in dB), or of dicts with azimuth_deg, elevation_deg, snr_db and any of:
  tone_hz, for a tone at this offset instead of a noise-like signal;
  echo_of, the index of an earlier source whose waveform this one repeats;
  phase_deg.

  Gain and phase errors: one for each channel, or None.
  command: a dict or a pair that sets frequency or sources.

file_format: 1
