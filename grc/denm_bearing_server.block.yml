id: denm_bearing_server
label: Bearing Server
flags: [python]

parameters:
- id: station_id
  label: Station name
  dtype: string
  default: NOCALL
- id: latitude_deg
  label: Latitude (deg)
  dtype: real
  default: '0'
- id: longitude_deg
  label: Longitude (deg)
  dtype: real
  default: '0'
- id: frequency
  label: Frequency (Hz)
  dtype: raw
  default: None
  options: [None]
  option_labels: [The strongest]
  hide: part
- id: host
  label: Listen on
  dtype: string
  default: 127.0.0.1
  options: [127.0.0.1, 0.0.0.0]
  option_labels: [This machine only, Every network]
- id: port
  label: Port
  dtype: int
  default: '8081'

inputs:
- domain: message
  id: doa
- domain: message
  id: position
  optional: true

asserts:
- ${ -90 <= latitude_deg <= 90 }
- ${ -180 <= longitude_deg <= 180 }
- ${ frequency is None or frequency > 0 }
- ${ 0 <= port < 65536 }

templates:
  imports: from gnuradio import denm
  make: |-
    denm.bearing_server(
        host=${host},
        port=${port},
        station_id=${station_id},
        latitude_deg=${latitude_deg},
        longitude_deg=${longitude_deg},
        frequency=${frequency},
    )
  callbacks:
  - set_position(${latitude_deg}, ${longitude_deg})
  - set_frequency(${frequency})

documentation: |-
  Serves the strongest source to KrakenSDR's map tools: /doa.xml for DF-Aggregator, and /DOA_value.html for the KrakenSDR app. A bearing is served for 2 s.

  Behind a Station, the place and heading are that block's, and nothing is served without them. Connect its position port too, and the map follows you while the band is quiet.

  Frequency: behind a Band Scanner, the emission to serve. DF-Aggregator crosses bearings only if their frequencies are exactly equal.

  There is no password. With Every network, anyone who can reach this machine can read its position.

file_format: 1
