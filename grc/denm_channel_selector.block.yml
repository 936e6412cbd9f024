id: denm_channel_selector
label: Channel Selector
flags: [python]

parameters:
- id: channels
  label: Channels
  dtype: int
  default: '5'
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: frequency
  label: Tuner frequency (Hz)
  dtype: real
  default: 915e6
- id: offset_hz
  label: Offset (Hz)
  dtype: real
  default: '0'
- id: bandwidth_hz
  label: Bandwidth (Hz)
  dtype: real
  default: 12.5e3
- id: squelch_db
  label: Squelch (dB)
  dtype: raw
  default: None
  options: [None]
  option_labels: ['Off']
- id: decimation
  label: Decimation
  category: More
  dtype: raw
  default: None
  options: [None]
  option_labels: [Automatic]
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ channels }
- domain: message
  id: command
  optional: true

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ channels }
- domain: message
  id: level
  optional: true

asserts:
- ${ 1 <= channels <= 256 }
- ${ frequency > 0 }
- ${ sample_rate / 20000 <= bandwidth_hz <= 0.8 * sample_rate }
- ${ abs(offset_hz) <= (sample_rate - bandwidth_hz) / 2 }

templates:
  imports: from gnuradio import denm
  make: |-
    denm.channel_selector(
        ${channels},
        ${sample_rate},
        ${frequency},
        offset_hz=${offset_hz},
        bandwidth_hz=${bandwidth_hz},
        decimation=${decimation},
        squelch_db=${squelch_db},
    )
  callbacks:
  - set_frequency(${frequency})
  - set_offset_hz(${offset_hz})
  - set_bandwidth_hz(${bandwidth_hz})
  - set_squelch_db(${squelch_db})

documentation: |-
  Tunes, filters and decimates all channels alike, and tags the signal's own frequency so that the Direction Finder steers at it.

  Tuner frequency: an rx_freq tag replaces it.
  Offset: the signal's frequency less the tuner's.
  Bandwidth: the channel's whole width. The filter is flat over 90% of it, 6 dB down at its edges, and 80 dB down outside 110% of it.
  Squelch: samples pass only while the level is above it, and each burst gives a result however short it is.
  Decimation: Automatic leaves a sample rate of about twice the bandwidth. It follows a change of bandwidth, and the new rate is tagged.

  level: the power in dB, ten times a second.
  command: a dict or a pair that sets offset_hz, bandwidth_hz, frequency or squelch_db.

file_format: 1
