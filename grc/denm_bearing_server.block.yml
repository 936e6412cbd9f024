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

asserts:
- ${ -90 <= latitude_deg <= 90 }
- ${ -180 <= longitude_deg <= 180 }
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
    )
  callbacks:
  - set_position(${latitude_deg}, ${longitude_deg})

documentation: |-
  Serves the strongest source to KrakenSDR's map tools: /doa.xml for DF-Aggregator, and /DOA_value.html for the KrakenSDR app. The heading is the Direction Finder's.

  There is no password. With Every network, anyone who can reach this machine can read its position.

file_format: 1
