# SPDX-License-Identifier: GPL-3.0-or-later
id: pqradar_train_synchronizer
label: Train Synchronizer
category: '[PQ Radar]/Receive'
flags: [python]

parameters:
- id: train
  label: Train
  dtype: raw
  default: pqradar_train_0
- id: channels
  label: Channels
  dtype: int
  default: '1'
  hide: ${ 'part' if channels == 1 else 'none' }
- id: alignment
  label: Align by
  dtype: enum
  options: [path, offset, time]
  option_labels: [Direct path, Fixed offset, Start time]
- id: margin_db
  label: Margin (dB)
  dtype: real
  default: '30'
  hide: ${ 'part' if alignment == 'path' else 'all' }
- id: offset
  label: Offset (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if alignment in ('offset', 'time') else 'all' }
- id: start_time
  label: Start time (s)
  dtype: real
  default: '1'
  hide: ${ 'none' if alignment == 'time' else 'all' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ channels }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ channels }
- domain: message
  id: status
  optional: true

asserts:
- ${ 1 <= channels <= 64 }
- ${ 0 <= margin_db <= 100 }
- ${ offset >= 0 }

templates:
  imports: from gnuradio import pqradar
  make: |-
    pqradar.train_synchronizer(
        ${train},
        channels=${channels},
    % if alignment == 'path':
        margin_db=${margin_db},
    % elif alignment in ('offset', 'time'):
        offset=${offset},
    % endif
    % if alignment == 'time':
        start_time=${start_time},
    % endif
    )
  callbacks:
  - set_train(${train})

documentation: |-
  Finds the train in a radio's samples, and keeps damaged CPIs from getting through.

  Input:
      Raw samples, one port a receive channel. Channel 0 must hear the direct path.
  Output:
      Whole, tagged CPIs, with the direct path at range zero.
      status: a dict of locked, delay, dropped_cpis, drops (by reason), leakage_db and blanked.
  Parameters:
      Train: the transmitter's. After a switch it follows once the new design shows on the air.
      Align by: the direct path is leakage or a cable. Without one, use an offset or a time.
      Margin: how far under the strongest echo the direct path may be.
      Offset: samples from the start to range zero of the first CPI.
      Start time: that start as device time, read from rx_time tags.

file_format: 1
