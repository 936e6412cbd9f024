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
- id: response
  label: Response file
  category: More
  dtype: file_open
  default: ''
  hide: part
- id: wideband
  label: Delay across the array
  category: Flaws
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: turn_deg_s
  label: Turning (deg/s)
  category: Flaws
  dtype: raw
  default: None
  hide: part
- id: scatter_db
  label: Scatter (dB)
  category: Flaws
  dtype: raw
  default: None
  hide: part
- id: sky_noise_db
  label: Sky noise (dB)
  category: Flaws
  dtype: raw
  default: None
  hide: part
- id: coupling_db
  label: Coupling (dB)
  category: Flaws
  dtype: raw
  default: None
  hide: part
- id: unplugged
  label: Unplugged channels
  category: Flaws
  dtype: raw
  default: None
  hide: part
- id: noise_db
  label: Channel noise (dB)
  category: Flaws
  dtype: raw
  default: None
  hide: part
- id: skew_samples
  label: Skew (samples)
  category: Flaws
  dtype: raw
  default: None
  hide: part
- id: iq_gain_db
  label: I/Q gain (dB)
  category: Flaws
  dtype: raw
  default: None
  hide: part
- id: iq_phase_deg
  label: I/Q phase (deg)
  category: Flaws
  dtype: raw
  default: None
  hide: part
- id: dc_db
  label: DC offset (dB)
  category: Flaws
  dtype: raw
  default: None
  hide: part
- id: clip_db
  label: Full scale (dB)
  category: Flaws
  dtype: raw
  default: None
  hide: part
- id: bits
  label: Converter bits
  category: Flaws
  dtype: raw
  default: None
  hide: part
- id: dead
  label: Dead channels
  category: Flaws
  dtype: raw
  default: None
  hide: part
- id: duplicated
  label: Duplicated channels
  category: Flaws
  dtype: raw
  default: None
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
        flaws=dict(
            wideband=${wideband},
            turn_deg_s=${turn_deg_s},
            scatter_db=${scatter_db},
            sky_noise_db=${sky_noise_db},
            coupling_db=${coupling_db},
            unplugged=${unplugged},
            noise_db=${noise_db},
            skew_samples=${skew_samples},
            iq_gain_db=${iq_gain_db},
            iq_phase_deg=${iq_phase_deg},
            dc_db=${dc_db},
            clip_db=${clip_db},
            bits=${bits},
            dead=${dead},
            duplicated=${duplicated},
        ),
        response=${response} or None,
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
  phase_deg;
  bandwidth_hz, for a narrow signal at offset_hz, or at the absolute frequency_hz;
  start_s, on_s and period_s, for a keyed one.

  Gain and phase errors: one for each channel, or None.
  Flaws: None is no flaw. Levels are relative to the noise, scatter to its source. Noise, skew, I/Q and DC take one number, one for each channel, or {channel: number}. Unplugged and dead take a list of channels, and duplicated {copy: original}.
  command: a dict or a pair that sets frequency or sources.

file_format: 1
