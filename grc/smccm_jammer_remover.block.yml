# SPDX-License-Identifier: GPL-3.0-or-later
id: smccm_jammer_remover
label: Jammer Remover
category: '[SM-CCM]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: "'gold31:7'"
- id: samples_per_chip
  label: Samples per Chip
  dtype: real
  default: '1'

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ len(smccm.codes.load(code)) >= 2 }
- ${ 1 <= samples_per_chip <= 1024 }

templates:
  imports: from gnuradio import smccm
  make: smccm.jammer_remover(smccm.codes.load(${code}), samples_per_chip=${samples_per_chip})

documentation: |-
  Takes pulses, tones, sweeps, hops and FM out of a spread signal. Output n is input n, and is unchanged where no jammer is found. Put it ahead of a despreader, or of a receiver of your own; CDMA Receiver has one inside.

  Code and Samples per Chip say what a wanted signal looks like. Pulses of up to about three code periods are removed, and longer bursts are left alone.

  Code: a quoted name ('gold31:7', 'mseq63', 'barker11', 'gps:26'), quoted chips ('+-++-'), a text file's name, or a list of +1 and -1.

  For a Function Probe: blanked_samples and jammed_samples count what it has changed.

file_format: 1
