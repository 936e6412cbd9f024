id: denm_station
label: Station
flags: [python]

parameters:
- id: station_name
  label: Name
  dtype: string
  default: ''
- id: kind
  label: Position from
  dtype: enum
  default: gps
  options: [gps, log, place, port]
  option_labels: [A GPS receiver, An NMEA log, A fixed place, The position input]
- id: receiver
  label: Receiver
  dtype: string
  default: gpsd
  options: [gpsd, /dev/ttyUSB0, /dev/ttyACM0, 'tcp://127.0.0.1:10110', 'udp://127.0.0.1:10110']
  hide: ${ 'none' if kind == 'gps' else 'all' }
- id: log
  label: Log
  dtype: file_open
  default: ''
  hide: ${ 'none' if kind == 'log' else 'all' }
- id: place
  label: Latitude, longitude
  dtype: string
  default: ''
  hide: ${ 'none' if kind == 'place' else 'all' }
- id: heading_deg
  label: Fixed heading (deg)
  dtype: raw
  default: None
  hide: ${ 'part' if heading_deg is None else 'none' }
- id: heading_from
  label: Heading from
  dtype: enum
  default: auto
  options: [auto, compass, course]
  option_labels: ['Compass, else course', Compass, Course]
  hide: ${ 'part' if kind in ('gps', 'log') else 'all' }
- id: mounting_deg
  label: Mounting (deg)
  dtype: real
  default: '0'
  hide: ${ 'part' if kind in ('gps', 'log') else 'all' }
- id: declination_deg
  label: Declination (deg)
  category: More
  dtype: raw
  default: None
  hide: part
- id: least_speed_m_s
  label: Least speed (m/s)
  category: More
  dtype: real
  default: '2'
  hide: part
- id: clock
  label: Match results by
  category: More
  dtype: enum
  default: auto
  options: [auto, utc, arrival]
  option_labels: [Whichever fits, 'Their time, as UTC', Their arrival]
  hide: part
- id: time_offset
  label: Time offset (s)
  category: More
  dtype: real
  default: '0'
  hide: part
- id: wait
  label: Wait for a fix (s)
  category: More
  dtype: real
  default: '2.5'
  hide: part

inputs:
- domain: message
  id: doa
- domain: message
  id: position
  optional: true

outputs:
- domain: message
  id: doa
  optional: true
- domain: message
  id: position
  optional: true
- domain: message
  id: status
  optional: true

asserts:
- ${ kind != 'log' or log != '' }
- ${ kind != 'place' or place != '' }
- ${ -360 <= mounting_deg <= 360 }
- ${ least_speed_m_s >= 0.5 }
- ${ 0 <= wait <= 600 }

templates:
  imports: from gnuradio import denm
  make: |-
    denm.station(
        ${ {'gps': receiver, 'log': log, 'place': place}.get(str(kind), '"port"') },
        name=${station_name},
        heading_deg=${heading_deg},
        heading_from="${heading_from}",
        mounting_deg=${mounting_deg},
        declination_deg=${declination_deg},
        least_speed_m_s=${least_speed_m_s},
        clock="${clock}",
        time_offset=${time_offset},
        wait=${wait},
    )
  callbacks:
  - set_heading_deg(${heading_deg})

documentation: |-
  Gives each result the station's name, place and heading at the window's own time, and makes its bearings true.

  Receiver: gpsd or gpsd://HOST:PORT; or NMEA from a serial port (add ?baud=4800, or it tries the usual speeds), tcp://HOST:PORT, udp://ADDRESS:PORT or follow:FILE. It reconnects by itself. With none, results get no place.
  Latitude, longitude: in degrees, south and west negative, such as 52.1, -5.3.
  Fixed heading: where the array's +x points, if it never turns.
  Mounting: from the vehicle's front to the array's +x, clockwise.
  Declination: for a magnetic compass, east positive. None takes the compass's own, or the World Magnetic Model's.
  Least speed: below it the course is no heading. Choose 1 for walking.

  position in: from SigMF Source or Drive Source. position out: to SigMF Sink.
  status: "ok", or what is missing, in words.

file_format: 1
