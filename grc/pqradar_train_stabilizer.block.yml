# SPDX-License-Identifier: GPL-3.0-or-later
id: pqradar_train_stabilizer
label: Train Stabilizer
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

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ channels }
- domain: message
  id: status
  optional: true

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ channels }
- domain: message
  id: status
  optional: true

asserts:
- ${ 1 <= channels <= 64 }

templates:
  imports: from gnuradio import pqradar
  make: |-
    pqradar.train_stabilizer(${train}, ${channels})

documentation: |-
  Takes a radio's faults out, with the still part of the scene as its reference: DC, tones, bursts such as Wi-Fi, gain and phase wander, and the offset between two radios.

  Input:
      Whole CPIs from a Train Synchronizer, one port a receive channel.
      status: the synchronizer's, which is passed on with the stabilizer's own.
  Output:
      The same CPIs, corrected. With no still echo to go by, gain and phase are left alone.
      status: a dict of stabilized, reason, offset_hz, offset_ppm, clock_ppm, phase_noise_deg, clipped, noise_db, leakage_db, blanked and interference_db.
  Parameters:
      Train: the transmitter's.
      Channels: those of one radio. Channel 0 is measured, and all get its correction.

file_format: 1
