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
# Lengths are text, which Companion shows as it is typed. It would show the number 0.24 as 240m.
- id: radius
  label: Radius (m)
  dtype: string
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
  dtype: string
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

# What other blocks see in Companion: its length gives their ports, and its text their label.
value: >-
  ${ (lambda size, shape: type('Antennas', (), {
  '__len__': lambda self: size, '__str__': lambda self: '%s of %d' % (shape, size)})())(
  rows * columns if geometry == 'ura' else len(positions) if geometry == 'custom' else count,
  {'uca': 'ring', 'kraken': 'ring', 'ura': 'grid', 'ula': 'line'}.get(geometry, 'layout')) }

# They cannot see the flowgraph's variables, so a length that names one is checked when it runs.
asserts:
- ${ 2 <= count <= 256 }
- ${ compile(radius, '', 'eval').co_names or eval(radius) > 0 }
- ${ compile(spacing, '', 'eval').co_names or eval(spacing) > 0 }
- ${ rows >= 1 and columns >= 1 and 2 <= rows * columns <= 256 }

templates:
  imports: from gnuradio import denm
  var_make: |-
    % if geometry in ('uca', 'kraken'):
    self.${id} = ${id} = denm.Array.uca(${count}, ${radius()}, clockwise=${geometry == 'kraken'})
    % elif geometry == 'ura':
    self.${id} = ${id} = denm.Array.ura(${rows}, ${columns}, ${spacing()})
    % elif geometry == 'ula':
    self.${id} = ${id} = denm.Array.ula(${count}, ${spacing()})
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
