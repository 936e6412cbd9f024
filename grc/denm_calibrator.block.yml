id: denm_calibrator
label: Calibrator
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
- id: path
  label: File
  dtype: file_save
  default: ''
- id: reference
  label: Reference
  dtype: enum
  default: splitter
  options: [splitter, beacon]
  option_labels: [Splitter or noise source, Beacon]
- id: azimuth_deg
  label: Beacon azimuth (deg)
  dtype: real
  default: '0'
  hide: ${ 'none' if reference == 'beacon' else 'all' }
- id: elevation_deg
  label: Beacon elevation (deg)
  dtype: real
  default: '0'
  hide: ${ 'none' if reference == 'beacon' else 'all' }
- id: response
  label: Response file
  dtype: file_open
  default: ''
  hide: ${ 'part' if reference == 'beacon' else 'all' }
- id: window
  label: Window (samples)
  category: More
  dtype: int
  default: '65536'
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ len(array) }
- domain: message
  id: trigger
  optional: true

outputs:
- domain: message
  id: calibration
  optional: true
- domain: message
  id: report
  optional: true

asserts:
- ${ not isinstance(array, str) and len(array) >= 2 }
- ${ frequency > 0 }
- ${ window >= 32 }
- ${ -90 <= elevation_deg <= 90 }

templates:
  imports: from gnuradio import denm
  make: |-
    denm.calibrator(
        ${array},
        ${frequency},
        path=${path} or None,
        beacon=${ '(%s, %s)' % (azimuth_deg, elevation_deg) if reference == 'beacon' else None },
        response=${ '%s or None' % response if reference == 'beacon' else None },
        window=${window},
    )
  callbacks:
  - set_frequency(${frequency})

documentation: |-
  Measures each channel's gain and phase when any message reaches trigger, as from a QT GUI Msg Push Button. Give it the same streams as the Direction Finder.

  calibration: connect to the Direction Finder's command.
  report: the quality and any delays between the channels, or why the reference was refused. The old calibration then stays.

  File: each calibration is added to it, and what it holds is sent at the start. Leave it empty to keep nothing.
  Response file: the Direction Finder's, if it has one. Without it the antennas are taken for ideal.

file_format: 1
