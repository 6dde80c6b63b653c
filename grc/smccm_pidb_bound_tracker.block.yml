# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py from tools/grc/pidb_bound_tracker.yml.in.
id: smccm_pidb_bound_tracker
label: PIDB Bound Tracker
category: '[SM-CCM]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: "'gold31:7'"
- id: modulation
  label: Modulation
  dtype: enum
  default: qpsk
  options: [bpsk, qpsk, 8psk]
  option_labels: [BPSK, QPSK, 8PSK]
  hide: none
- id: paths
  label: Paths
  dtype: int
  default: '6'
  hide: none
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: none
- id: alpha
  label: Alpha
  category: Bound
  dtype: real
  default: '8.0'
  hide: part
- id: beta
  label: Beta
  category: Bound
  dtype: real
  default: '0.05'
  hide: part
- id: tau
  label: Tau
  category: Bound
  dtype: real
  default: '0.35'
  hide: part
- id: noise_power
  label: Known Noise Power
  category: Tuning
  dtype: raw
  default: None
  hide: part
- id: despreader_inputs
  label: Taps and Channel
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [From its own despreader, From inputs]
  hide: part
- id: outputs
  label: Outputs
  dtype: enum
  default: '1'
  options: ['0', '1', '2', '3', '4', '5']
  option_labels: [Only the bound message, RAKE, 'RAKE, interference', 'RAKE, interference, amplitude', 'RAKE, interference, amplitude, PDB', 'RAKE, interference, amplitude, PDB, PIDB']
  hide: part

inputs:
- label: chips
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- label: taps
  domain: stream
  dtype: complex
  vlen: ${ (len(smccm.codes.load(code)) + paths - 1) * antennas }
  hide: ${ despreader_inputs == "False" }
- label: channel
  domain: stream
  dtype: complex
  vlen: ${ paths * antennas }
  hide: ${ despreader_inputs == "False" }
- id: command
  domain: message
  optional: true

outputs:
- label: rake
  domain: stream
  dtype: complex
  hide: ${ int(outputs) < 1 }
- label: interference
  domain: stream
  dtype: float
  hide: ${ int(outputs) < 2 }
- label: amplitude
  domain: stream
  dtype: float
  hide: ${ int(outputs) < 3 }
- label: pdb
  domain: stream
  dtype: float
  hide: ${ int(outputs) < 4 }
- label: pidb
  domain: stream
  dtype: float
  hide: ${ int(outputs) < 5 }
- id: bound
  domain: message
  optional: true

asserts:
- ${ 1 <= paths <= len(smccm.codes.load(code)) }
- ${ 1 <= paths <= 64 }
- ${ 1 <= antennas <= 8 }
- ${ 0 <= alpha <= 1000 }
- ${ 1e-06 <= beta <= 1 }
- ${ 0 <= tau <= 1000 }
- ${ noise_power is None or 0 <= noise_power <= 1e+30 }

templates:
  imports: from gnuradio import smccm
  make: |-
    smccm.pidb_bound_tracker(
        smccm.codes.load(${code}),
        modulation='${modulation}',
        paths=${paths},
        antennas=${antennas},
        alpha=${alpha},
        beta=${beta},
        tau=${tau},
        noise_power=${noise_power},
    )
  callbacks:
  - set_alpha(${alpha})
  - set_beta(${beta})
  - set_tau(${tau})
  - set_noise_power(${noise_power})

documentation: |-
  Chips in; for each symbol, the RAKE output, the interference power in it, the wanted user's amplitude, and the paper's two time-varying bounds, PDB and PIDB.

  Connect a despreader's taps and channel, or let the block run a despreader of its own. The bound message carries the PIDB back to a despreader every 64 symbols. The command port takes a (name . value) pair or a dictionary of live settings.

  Code: a quoted name ('gold31:7', 'mseq63', 'barker11', 'gps:26'), quoted chips ('+-++-'), a text file's name, or a list of +1 and -1.

  Modulation: the constellation of the wanted user's symbols.

  Paths: how many chip-spaced taps the channel may span. A code of under 11 chips defaults to half its length. From that default up, a radio receiver finds the echoes by itself; fewer narrow its search.

  Antennas: how many coherent channels there are. Each is an input of a block, or a column of an array.

  Alpha: the weight of the noise in PDB and PIDB.

  Beta: the weight of the newest symbol in the averages of PDB and PIDB.

  Tau: the weight of the interference in PIDB.

  Known Noise Power: the noise power in one chip, for PDB and PIDB. At None, it is measured about every 24 M symbols, for a window of M chips.

file_format: 1
