# SPDX-License-Identifier: GPL-3.0-or-later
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
- id: paths
  label: Paths
  dtype: int
  default: '6'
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
- id: alpha
  label: Alpha
  dtype: real
  default: '8.0'
- id: beta
  label: Beta
  dtype: real
  default: '0.05'
- id: tau
  label: Tau
  dtype: real
  default: '0.35'
- id: noise_power
  label: Known Noise Power
  category: Tuning
  dtype: raw
  default: None
  hide: part

inputs:
- label: chips
  domain: stream
  dtype: complex
- label: taps
  domain: stream
  dtype: complex
  vlen: ${ len(smccm.codes.load(code)) + paths - 1 }
  hide: ${ despreader_inputs == "False" }
- label: channel
  domain: stream
  dtype: complex
  vlen: ${ paths }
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
- ${ 1 <= paths <= min(64, len(smccm.codes.load(code))) }
- ${ alpha >= 0 }
- ${ 0 < beta <= 1 }
- ${ tau >= 0 }
- ${ noise_power is None or noise_power >= 0 }

templates:
  imports: from gnuradio import smccm
  make: |-
    smccm.pidb_bound_tracker(
        smccm.codes.load(${code}),
        modulation='${modulation}',
        paths=${paths},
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

  Connect a despreader's taps and channel, or let the block run a despreader of its own. The bound message carries the PIDB back to a despreader every 64 symbols.

  Code: a quoted name ('gold31:7', 'mseq63', 'barker11', 'gps:26'), quoted chips ('+-++-'), a text file's name, or a list of +1 and -1.

  Paths: how many chip-spaced taps the channel may span.

  Alpha weighs the noise and Tau the interference; Beta is the weight of the newest symbol in their averages. A Known Noise Power of None is estimated. The command port takes a (name . value) pair or a dictionary of these.

file_format: 1
