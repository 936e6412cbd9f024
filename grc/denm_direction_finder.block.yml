id: denm_direction_finder
label: Direction Finder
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
- id: num_sources
  label: Sources
  dtype: raw
  default: '''auto'''
  options: ['''auto''', '1', '2', '3']
  option_labels: [Automatic, '1', '2', '3']
- id: window
  label: Window (samples)
  dtype: int
  default: '8192'
- id: heading_deg
  label: Heading (deg)
  dtype: real
  default: '0'
  hide: ${ 'none' if heading_deg else 'part' }
- id: coherent
  label: Resolve echoes
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if coherent else 'part' }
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
- id: array_error_deg
  label: Array error (deg)
  dtype: raw
  default: None
  options: [None]
  option_labels: [Typical]
  hide: ${ 'part' if array_error_deg is None else 'none' }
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
- id: false_alarm
  label: False-alarm rate
  category: More
  dtype: real
  default: 1e-3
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
- id: method
  label: Method
  category: Search
  dtype: enum
  default: fast
  options: [fast, paper]
  option_labels: ['Compiled, refined', 'The paper''s, in NumPy']
  hide: part
- id: population
  label: Population
  category: Search
  dtype: raw
  default: None
  hide: part
- id: generations
  label: Generations
  category: Search
  dtype: raw
  default: None
  hide: part
- id: mutation
  label: Mutation F
  category: Search
  dtype: raw
  default: None
  hide: part
- id: crossover
  label: Crossover CR
  category: Search
  dtype: raw
  default: None
  hide: part
- id: neighbours
  label: Neighbours
  category: Search
  dtype: raw
  default: None
  hide: part
- id: eps
  label: DBSCAN eps (beamwidths)
  category: Search
  dtype: raw
  default: None
  hide: part
- id: min_samples
  label: DBSCAN min samples
  category: Search
  dtype: raw
  default: None
  hide: part
- id: seed
  label: Seed
  category: Search
  dtype: int
  default: '0'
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
  id: display
  optional: true
- domain: message
  id: spectrum
  optional: true

asserts:
- ${ not isinstance(array, str) and len(array) >= 2 }
- ${ frequency > 0 }
- ${ num_sources == 'auto' or 1 <= num_sources < len(array) }
- ${ 0 < false_alarm <= 0.5 }
- ${ array_error_deg is None or array_error_deg >= 0 }
- ${ display_rate > 0 }
- ${ azimuth_range is None or len(azimuth_range) == 2 }
- ${ elevation_range is None or -90 <= elevation_range[0] <= elevation_range[1] <= 90 }
- ${ window >= 1 }
- ${ 0 <= overlap < window }
- ${ 0 <= averaging <= 0.9999 }

templates:
  imports: from gnuradio import denm
  make: |-
    denm.direction_finder(
        ${array},
        ${frequency},
        num_sources=${num_sources},
        window=${window},
        overlap=${overlap},
        averaging=${averaging},
        sample_rate=${sample_rate},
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
        false_alarm=${false_alarm},
        follow_rx_freq=${follow_rx_freq},
        display_rate=${display_rate},
        seed=${seed},
        search=denm.SearchSettings(
            method='${method}',
            population=${population},
            generations=${generations},
            mutation=${mutation},
            crossover=${crossover},
            neighbours=${neighbours},
            eps=${eps},
            min_samples=${min_samples},
        ),
    )
  callbacks:
  - set_frequency(${frequency})
  - set_num_sources(${num_sources})
  - set_heading_deg(${heading_deg})
  - set_calibration(${calibration} or None)
  - set_response(${response} or None)

documentation: |-
  Finds the azimuth and elevation of every source in M coherent streams. It is Covariance and DOA Estimator in one.

  doa: a dict for each window, with status, time, frequency_hz and sources.
  display: the strongest source, for the stock QT GUI Compass and Az-El Plot.
  spectrum: for the Sky Plot's background.
  command: a dict or a pair that sets frequency, num_sources, heading_deg, calibration or response.

  Array: the ID of an Antenna Array block.
  Frequency: of the signal. An rx_freq tag replaces it.
  Sources: Automatic, or how many arrive; with Resolve echoes, how many paths.
  Heading: where the array's +x points, clockwise from north.
  Response: a file from denm learn, which says what the real antennas deliver for each direction.
  Array error: the RMS phase error that you expect of a channel. The error bars allow for it; 0 trusts the array fully.
  Ranges: (low, high), or None for everything. Azimuth runs counter-clockwise from +x.
  Search: whatever is None follows the array.
  Window: samples behind each result. No window spans a gap or a retune.
  Overlap: samples that a window shares with the one before.
  Averaging: the weight that the past keeps with each new window; 0 for none.
  Sample rate override: needed for the time only where the rx_rate tag is missing or wrong, as after a stock decimating filter.

file_format: 1
