id: denm_sky_plot
label: QT GUI Sky Plot
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Sources
- id: trail_seconds
  label: Trail (s)
  dtype: real
  default: '5'
- id: update_rate
  label: Update rate (Hz)
  category: More
  dtype: real
  default: '20'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: doa
- domain: message
  id: spectrum
  optional: true

asserts:
- ${ 0 <= trail_seconds <= 3600 }
- ${ 0.1 <= update_rate <= 120 }

templates:
  imports: from gnuradio import denm
  make: |-
    denm.sky_plot(${title}, trail_seconds=${trail_seconds}, update_rate=${update_rate})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Shows every source on the sky: north up, bearings clockwise, the zenith in the middle. Each ellipse is two standard deviations. A hollow dot lies below the horizon.

  Each emitter keeps its number and colour, and is grey until it has one. A DOA Tracker's numbers are used if there is one before.

  doa: from the Direction Finder, the Band Scanner or the DOA Estimator.
  spectrum: connect it too, to see the MUSIC spectrum behind.

file_format: 1
