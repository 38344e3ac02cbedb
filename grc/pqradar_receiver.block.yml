# SPDX-License-Identifier: GPL-3.0-or-later
id: pqradar_receiver
label: Radar Receiver
category: '[PQ Radar]/Receive'
flags: [python]

parameters:
- id: grid
  label: Grid
  dtype: raw
  default: pqradar_grid_0
- id: alignment
  label: Align by
  dtype: enum
  options: [tags, path, offset, time]
  option_labels: [CPI tags, Direct path, Fixed offset, Start time]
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
- id: stabilize
  label: Stabilize
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: channels
  label: Receive antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if channels == 1 else 'none' }
- id: antennas
  label: Transmit antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ channels }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ channels * antennas }
- domain: message
  id: status
  optional: true

asserts:
- ${ antennas == grid.train.antennas }
- ${ 1 <= channels <= 64 }
- ${ 0 <= margin_db <= 100 }
- ${ offset >= 0 }

templates:
  imports: from gnuradio import pqradar
  make: |-
    pqradar.receiver(
        ${grid},
        synchronize=${alignment != 'tags'},
        stabilize=${stabilize},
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
  - check_grid(${grid})
  - set_train((${grid}).train)

documentation: |-
  Train Synchronizer and Train Stabilizer if asked for, Golay Correlator and Doppler Bank in one block.

  Input:
      Samples, one port a receive antenna.
  Output:
      A complex map a CPI, for each receive antenna one port a transmit antenna.
      status: the synchronizer's dict of the lock and the drops, with the stabilizer's measurements.
  Parameters:
      Grid: a Map Grid variable.
      Align by: CPI tags for the simulator and for recordings that have them; the direct path for a radio.
      Stabilize: takes out DC, tones, bursts such as Wi-Fi, gain and phase wander, and the offset between two radios.
      Margin: how far under the strongest echo the direct path may be.
      Offset: samples from the start to range zero of the first CPI.
      Start time: that start as device time, read from rx_time tags.

file_format: 1
