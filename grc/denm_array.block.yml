id: denm_array
label: Antenna Array
flags: [show_id, python]

parameters:
- id: geometry
  label: Geometry
  dtype: enum
  default: uca
  options: [uca, kraken, ura, ula, file, custom]
  option_labels: ['Ring, counter-clockwise', 'Ring, clockwise (KrakenSDR)', Grid, Line, CSV file, List of positions]
- id: count
  label: Elements
  dtype: int
  default: '5'
  hide: ${ 'none' if geometry in ['uca', 'kraken', 'ula', 'file'] else 'all' }
- id: radius
  label: Radius (m)
  dtype: real
  default: '0.12'
  hide: ${ 'none' if geometry in ['uca', 'kraken'] else 'all' }
- id: rows
  label: Rows
  dtype: int
  default: '2'
  hide: ${ 'none' if geometry in ['ura'] else 'all' }
- id: columns
  label: Columns
  dtype: int
  default: '2'
  hide: ${ 'none' if geometry in ['ura'] else 'all' }
- id: spacing
  label: Spacing (m)
  dtype: real
  default: '0.15'
  hide: ${ 'none' if geometry in ['ura', 'ula'] else 'all' }
- id: path
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if geometry in ['file'] else 'all' }
- id: positions
  label: Positions (m)
  dtype: raw
  default: '[(0, 0, 0), (0.15, 0, 0), (0, 0.15, 0)]'
  hide: ${ 'none' if geometry in ['custom'] else 'all' }

value: ${ range(rows * columns if geometry == 'ura' else len(positions) if geometry == 'custom' else count) }

asserts:
- ${ 2 <= count <= 256 }
- ${ radius > 0 }
- ${ spacing > 0 }
- ${ rows >= 1 and columns >= 1 and 2 <= rows * columns <= 256 }

templates:
  imports: from gnuradio import denm
  var_make: |-
    % if geometry in ('uca', 'kraken'):
    self.${id} = ${id} = denm.Array.uca(${count}, ${radius}, clockwise=${geometry == 'kraken'})
    % elif geometry == 'ura':
    self.${id} = ${id} = denm.Array.ura(${rows}, ${columns}, ${spacing})
    % elif geometry == 'ula':
    self.${id} = ${id} = denm.Array.ula(${count}, ${spacing})
    % elif geometry == 'file':
    self.${id} = ${id} = denm.load_array(${path})
    % else:
    self.${id} = ${id} = denm.Array(${positions})
    % endif

documentation: |-
  Says where the antennas are. Type its ID into the Array field of the other blocks, which then show one port for each antenna.

  Ring: element 0 lies on +x. Give the radius, not the spacing.
  Grid: channels count along +x, then row after row along +y.
  Line: channels count along +x, and broadside is azimuth 90.
  CSV file: a row of x,y[,z] in metres for each channel. Elements must match its rows.

file_format: 1
