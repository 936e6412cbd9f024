id: denm_web_page
label: Web Page
flags: [python]

parameters:
- id: waterfall
  label: Waterfall from
  dtype: enum
  default: stream
  options: [stream, power]
  option_labels: [One antenna, A scanner's power port]
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
  hide: ${ 'none' if waterfall == 'stream' else 'all' }
- id: frequency
  label: Tuner (Hz)
  dtype: real
  default: 915e6
  hide: ${ 'none' if waterfall == 'stream' else 'all' }
- id: host
  label: Listen on
  dtype: string
  default: 127.0.0.1
  options: [127.0.0.1, 0.0.0.0]
  option_labels: [This machine only, Every network]
- id: port
  label: Port
  dtype: int
  default: '8080'
- id: title
  label: Title
  dtype: string
  hide: part
- id: token
  label: Token
  dtype: string
  hide: part
- id: tiles
  label: Map tiles
  dtype: file_open
  hide: part
- id: log
  label: Log to offer
  dtype: file_open
  hide: part
- id: watcher
  label: A click goes to
  category: Controls
  dtype: enum
  default: scanner
  options: [scanner, selector]
  option_labels: [Band Scanner, Channel Selector]
  hide: part
- id: offset_hz
  label: First offset (Hz)
  category: Controls
  dtype: real
  default: '0'
  hide: ${ 'part' if watcher == 'selector' else 'all' }
- id: bandwidth_hz
  label: Channel width (Hz)
  category: Controls
  dtype: real
  default: 12.5e3
  hide: part
- id: tuning_range
  label: Tuning range (Hz)
  category: Controls
  dtype: real_vector
  default: (1e3, 1e11)
  hide: part
- id: gains_db
  label: Gain steps (dB)
  category: Controls
  dtype: real_vector
  default: '[]'
  hide: part

inputs:
- domain: stream
  dtype: complex
  hide: ${ waterfall != 'stream' }
- domain: message
  id: doa
  optional: true
- domain: message
  id: power
  optional: true
  hide: ${ waterfall == 'stream' }
- domain: message
  id: fixes
  optional: true
- domain: message
  id: position
  optional: true
- domain: message
  id: receiver
  optional: true
- domain: message
  id: calibration
  optional: true
- domain: message
  id: status
  optional: true

outputs:
- domain: message
  id: tune
  optional: true
- domain: message
  id: watch
  optional: true

asserts:
- ${ 0 <= port < 65536 }
- ${ bandwidth_hz > 0 }

templates:
  imports: from gnuradio import denm
  make: |-
    denm.web_page(
        host=${host},
        port=${port},
    % if waterfall == 'stream':
        sample_rate=${sample_rate},
        frequency=${frequency},
    % endif
        title=${title},
        token=${token},
        tiles=${tiles},
        log=${log},
        bandwidth_hz=${bandwidth_hz},
        offset_hz=${offset_hz if watcher == 'selector' else None},
        tuning_range=${tuning_range},
        gains_db=${gains_db},
    )
  callbacks:
  - set_frequency(${frequency})

documentation: |-
  Serves a page with a waterfall, the emitters, the sky and a map, and prints its address. It needs pip's aiohttp and XStatic-Leaflet.

  Every message port is optional. Connect doa to any block that gives results, fixes to a DoA Locator, position to a Station, receiver to a KrakenSDR, calibration to a Calibrator's report, and status to any block's status. Connect tune to the radio's command port, and watch to the Band Scanner's or the Channel Selector's.

  With Every network the link holds a token. Give one of your own, of 16 characters or more, to let a bookmark last.

  Map tiles is an MBTiles file, or an address such as https://example.org/{z}/{x}/{y}.png. Without it the page fetches nothing from elsewhere.

file_format: 1
