id: denm_drive_source
label: Drive Source
flags: [python]

parameters:
- id: array
  label: Array
  dtype: raw
  default: denm_array_0
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 433.92e6
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: transmitters
  label: Transmitters
  dtype: raw
  default: None
- id: route
  label: Route
  dtype: raw
  default: None
- id: speed_m_s
  label: Speed (m/s)
  dtype: real
  default: '20'
- id: nmea
  label: NMEA log
  category: More
  dtype: file_save
  default: ''
  hide: part
- id: start_time
  label: Start time (s)
  category: More
  dtype: raw
  default: None
  hide: part
- id: flaws
  label: Flaws
  category: More
  dtype: raw
  default: '{}'
  hide: part
- id: response
  label: Response file
  category: More
  dtype: file_open
  default: ''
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
- domain: message
  id: position
  optional: true
- domain: message
  id: receiver
  optional: true

asserts:
- ${ not isinstance(array, str) and len(array) >= 2 }
- ${ frequency > 0 }
- ${ sample_rate > 0 }
- ${ speed_m_s > 0 }
- ${ route is None or len(route) >= 2 }

templates:
  imports: from gnuradio import denm
  make: |-
    denm.drive_source(
        ${array},
        ${frequency},
        ${transmitters},
        ${route},
        sample_rate=${sample_rate},
        speed_m_s=${speed_m_s},
        start_time=${start_time},
        nmea=${nmea} or None,
        flaws=${flaws},
        response=${response} or None,
        seed=${seed},
    )
  callbacks:
  - set_frequency(${frequency})

documentation: |-
  Simulates an array on a car, with +x pointing ahead, that is driven past transmitters. Put a Throttle on any one output, and connect position to a Station.

  Transmitters: a list of (latitude, longitude, SNR in dB at 1 km), or of dicts with latitude_deg, longitude_deg, snr_db and any of height_m, offset_hz or frequency_hz, bandwidth_hz, start_s, on_s and period_s. None gives four within 100 kHz.
  Route: a list of (latitude, longitude). One that ends where it began is driven for ever. None gives such a loop.
  NMEA log: the GPS receiver's sentences are appended to it.
  Start time: seconds since 1970. None is now.
  Flaws: those of Array Source, such as {'bits': 8, 'dc_db': 0}.
  command: a dict or a pair that sets frequency or gain_db.
  receiver: its tuning, gain and clipping, once a second.

file_format: 1
