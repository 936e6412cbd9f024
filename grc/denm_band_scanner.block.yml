id: denm_band_scanner
label: Band Scanner
flags: [python]

parameters:
- id: array
  label: Array
  dtype: raw
  default: denm_array_0
- id: frequency
  label: Centre (Hz)
  dtype: real
  default: 915e6
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: watch
  label: Watch (centre, width)
  dtype: raw
  default: '[]'
  hide: ${ 'none' if watch else 'part' }
- id: ignore
  label: Ignore (low, high)
  dtype: raw
  default: '[]'
  hide: ${ 'none' if ignore else 'part' }
- id: heading_deg
  label: Heading (deg)
  dtype: real
  default: '0'
  hide: ${ 'none' if heading_deg else 'part' }
- id: calibration
  label: Calibration file
  dtype: file_open
  default: ''
  hide: ${ 'none' if calibration else 'part' }
- id: response
  label: Response
  dtype: file_open
  default: ''
  hide: ${ 'none' if response else 'part' }
- id: resolution_hz
  label: Resolution (Hz)
  category: More
  dtype: raw
  default: None
  options: [None]
  option_labels: [Automatic]
  hide: part
- id: report_interval
  label: Report interval (s)
  category: More
  dtype: real
  default: '0.25'
  hide: part
- id: false_alarm
  label: False alarms a second
  category: More
  dtype: real
  default: 1e-3
  hide: part
- id: max_rate
  label: Most emissions a second
  category: More
  dtype: real
  default: '2000'
  hide: part
- id: num_sources
  label: Sources in an emission
  category: More
  dtype: raw
  default: '''auto'''
  options: ['''auto''', '1', '2', '3']
  option_labels: [Automatic, '1', '2', '3']
  hide: part
- id: coherent
  label: Resolve echoes
  category: More
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: array_error_deg
  label: Array error (deg)
  category: More
  dtype: raw
  default: None
  options: [None]
  option_labels: [Typical]
  hide: part
- id: azimuth_range
  label: Azimuth range (deg)
  category: More
  dtype: raw
  default: None
  hide: part
- id: elevation_range
  label: Elevation range (deg)
  category: More
  dtype: raw
  default: None
  hide: part
- id: follow_rx_freq
  label: Follow rx_freq tags
  category: More
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: display_rate
  label: Display rate (Hz)
  category: More
  dtype: real
  default: '10'
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ len(array) }
- domain: message
  id: command
  optional: true

outputs:
- domain: message
  id: doa
  optional: true
- domain: message
  id: power
  optional: true
- domain: message
  id: status
  optional: true

asserts:
- ${ not isinstance(array, str) and len(array) >= 2 }
- ${ frequency > 0 }
- ${ sample_rate >= 1 }
- ${ resolution_hz is None or resolution_hz > 0 }
- ${ 0.01 <= report_interval <= 60 }
- ${ 0 < false_alarm <= 0.5 }
- ${ max_rate >= 1 }
- ${ num_sources == 'auto' or 1 <= num_sources < len(array) }
- ${ array_error_deg is None or array_error_deg >= 0 }
- ${ azimuth_range is None or len(azimuth_range) == 2 }
- ${ elevation_range is None or -90 <= elevation_range[0] <= elevation_range[1] <= 90 }
- ${ display_rate > 0 }

templates:
  imports: from gnuradio import denm
  make: |-
    denm.band_scanner(
        ${array},
        ${frequency},
        ${sample_rate},
        num_sources=${num_sources},
        watch=${watch},
        ignore=${ignore},
        resolution_hz=${resolution_hz},
        report_interval=${report_interval},
        false_alarm=${false_alarm},
        max_rate=${max_rate},
        heading_deg=${heading_deg},
        coherent=${coherent},
        calibration=${calibration} or None,
    % if response not in ("''", '""'):
        response=${response} or None,
    % endif
    % if array_error_deg != 'None':
        array_error_deg=${array_error_deg},
    % endif
        azimuth_range=${azimuth_range},
        elevation_range=${elevation_range},
        follow_rx_freq=${follow_rx_freq},
        display_rate=${display_rate},
    )
  callbacks:
  - set_frequency(${frequency})
  - set_watch(${watch})
  - set_ignore(${ignore})
  - set_num_sources(${num_sources})
  - set_heading_deg(${heading_deg})
  - set_calibration(${calibration} or None)

documentation: |-
  Finds every emission in the band of M coherent streams, and gives each its own direction.

  doa: a dict for each burst, and for each report interval of a lasting signal. Its frequency_hz, bandwidth_hz, sample_offset and sample_count are the emission's own.
  power: the spectrum and the noise floor, in dB, at the display rate.
  status: once a second, "ok" or why the scanner is overloaded, with its counts and its load.
  command: a dict or a pair that sets frequency, watch, ignore, num_sources, heading_deg, calibration or response.

  Array: the ID of an Antenna Array block.
  Centre: the tuner's. An rx_freq tag replaces it.
  Watch: channels that give a result in each interval even with nothing detected, such as [(433.92e6, 12.5e3)].
  Ignore: ranges whose emissions give no result unless watched, such as [(433.0e6, 433.1e6)].
  Resolution: the width of a bin. Automatic is about 2.4 kHz. Narrower bins part closer signals; wider ones time shorter bursts.
  False alarms: the chance that a second of noise, over the whole band, gives a result.
  Most emissions: beyond this many the weakest are skipped, and status says so.
  The rest is as in Direction Finder.

file_format: 1
