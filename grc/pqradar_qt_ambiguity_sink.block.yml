# SPDX-License-Identifier: GPL-3.0-or-later
id: pqradar_qt_ambiguity_sink
label: QT GUI Ambiguity Sink
category: '[PQ Radar]/Display and Record'
flags: [python, need_qt_gui]

parameters:
- id: grid
  label: Grid
  dtype: raw
  default: pqradar_grid_0
- id: takes_maps
  label: Input
  dtype: enum
  options: ['False', 'True']
  option_labels: [As the stream says, Maps]
  hide: part
- id: channels
  label: Channels
  dtype: int
  default: '1'
  hide: ${ 'part' if channels == 1 else 'none' }
- id: title
  label: Title
  dtype: string
  default: ''
  hide: part
- id: view
  label: View
  dtype: raw
  default: "'range-doppler'"
  options: ["'range-doppler'", "'range-time'", "'doppler-time'", "'plan'"]
  option_labels: [Range-Doppler, Range-time, Doppler-time, Plan]
  hide: part
- id: unit
  label: Doppler axis
  dtype: raw
  default: None
  options: [None, "'Hz'", "'rad'"]
  option_labels: [m/s if there is a carrier, Hz, rad per PRI]
  hide: part
- id: hold
  label: Show
  dtype: raw
  default: "'none'"
  options: ["'none'", "'average'", "'maximum'"]
  option_labels: [Newest map, Average, Max hold]
  hide: part
- id: average_cpis
  label: Average over (CPIs)
  dtype: int
  default: '16'
  hide: part
- id: levels
  label: Colour range (dB)
  dtype: raw
  default: None
  hide: part
- id: max_range
  label: Shown range (m)
  dtype: raw
  default: None
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ channels }
- domain: message
  id: detections
  optional: true
- domain: message
  id: status
  optional: true
- domain: message
  id: tracks
  optional: true

asserts:
- ${ channels >= 1 }
- ${ average_cpis >= 1 }

templates:
  imports: from gnuradio import pqradar
  make: |-
    pqradar.qt_ambiguity_sink(
        ${grid}, takes_maps=${takes_maps}, channels=${channels}, unit=${unit}, hold=${hold},
        average_cpis=${average_cpis}, levels=${levels}, title=${title}, view=${view},
        max_range=${max_range})
    ${gui_hint() % 'self.{}.qwidget()'.format(id)}
  callbacks:
  - set_view(${view})
  - set_unit(${unit})
  - set_hold(${hold}, ${average_cpis})
  - set_levels(${levels})
  - check_grid(${grid})

documentation: |-
  The live range-Doppler map with its cuts. The wheel zooms, a click moves the cuts, and a right click resets both.

  Input:
      The output of a Golay Correlator, or maps from a Doppler Bank or a Radar Receiver.
      detections: from a CFAR Detector, drawn as circles.
      status: from a synchronizer or receiver, shown as lamps for the lock, the leakage, interference and drops.
      tracks: from a Tracker, listed, and drawn with their trails.
  Output:
      None. The window saves PNG and NPZ.
  Parameters:
      Input: choose Maps only for maps that have lost their tags, as in a plain file.
      View: the one that the window opens with. The plan needs angles, from a detector with an array.
      Channels: ports to choose between in the window, for MIMO.
      Shown range: out to which the window opens; None is the whole map.
      Colour range: such as (-100, 0); None lets it follow the noise and the movers.

file_format: 1
