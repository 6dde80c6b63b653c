# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py from tools/grc/despreader.yml.in.
id: smccm_sm_ccm_sg_despreader
label: SM-CCM-SG Despreader
category: '[SM-CCM]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: "'gold31:7'"
- id: algorithm
  label: Algorithm
  dtype: enum
  default: sm-ccm-sg
  options: [sm-ccm-sg, paper-sm-ccm-sg]
  option_labels: [SM-CCM-SG, SM-CCM-SG (the paper's)]
  hide: none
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
- id: bound
  label: Bound
  category: Bound
  dtype: string
  default: auto
  options: [auto, none, fixed, pdb, pidb, budget]
  option_labels: [Automatic, None, Fixed, PDB, PIDB, Budget]
  hide: part
- id: update_rate
  label: Update Rate
  category: Bound
  dtype: raw
  default: None
  hide: part
- id: gamma
  label: Gamma
  category: Bound
  dtype: raw
  default: None
  hide: part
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
- id: step_size
  label: Step Size
  category: Tuning
  dtype: raw
  default: None
  hide: part
- id: forgetting
  label: Forgetting
  category: Tuning
  dtype: raw
  default: None
  hide: ${ 'part' if algorithm in ['paper-sm-ccm-sg'] else 'all' }
- id: refine
  label: Refine by Decisions
  category: Tuning
  dtype: bool
  default: 'True'
  hide: ${ 'part' if algorithm in ['sm-ccm-sg'] else 'all' }
- id: track_phase
  label: Track Phase
  category: Tuning
  dtype: bool
  default: 'True'
  hide: part
- id: nu
  label: Nu
  category: Tuning
  dtype: real
  default: '1.0'
  hide: ${ 'part' if algorithm in ['paper-sm-ccm-sg'] else 'all' }
- id: weight_limit
  label: Weight Limit
  category: Tuning
  dtype: raw
  default: None
  hide: ${ 'part' if algorithm in ['paper-sm-ccm-sg'] else 'all' }
- id: channel_method
  label: Channel Method
  category: Tuning
  dtype: enum
  default: power
  options: [power, inverse, subspace]
  option_labels: [Power step, Inverse iteration, Subspace]
  hide: ${ 'part' if algorithm in ['paper-sm-ccm-sg'] else 'all' }
- id: start_symbols
  label: Start Symbols
  category: Tuning
  dtype: raw
  default: None
  hide: part
- id: amplitude
  label: Known Amplitude
  category: Tuning
  dtype: raw
  default: None
  hide: part
- id: noise_power
  label: Known Noise Power
  category: Tuning
  dtype: raw
  default: None
  hide: part
- id: channel_input
  label: Channel
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Estimated blindly, From an input]
  hide: part
- id: outputs
  label: Outputs
  dtype: enum
  default: '1'
  options: ['1', '2', '3', '4', '5']
  option_labels: [Symbols, 'Symbols, update flag', 'Symbols, update flag, bound', 'Symbols, update flag, bound, taps', 'Symbols, update flag, bound, taps, channel']
  hide: part
- id: frozen
  label: Frozen
  category: Tuning
  dtype: bool
  default: 'False'
  hide: part

inputs:
- label: chips
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- label: channel
  domain: stream
  dtype: complex
  vlen: ${ paths * antennas }
  hide: ${ channel_input == "False" }
- id: command
  domain: message
  optional: true
- id: bound
  domain: message
  optional: true

outputs:
- label: symbols
  domain: stream
  dtype: complex
- label: updated
  domain: stream
  dtype: byte
  hide: ${ int(outputs) < 2 }
- label: bound
  domain: stream
  dtype: float
  hide: ${ int(outputs) < 3 }
- label: taps
  domain: stream
  dtype: complex
  vlen: ${ (len(smccm.codes.load(code)) + paths - 1) * antennas }
  hide: ${ int(outputs) < 4 }
- label: channel
  domain: stream
  dtype: complex
  vlen: ${ paths * antennas }
  hide: ${ int(outputs) < 5 }
- id: status
  domain: message
  optional: true

asserts:
- ${ 1 <= paths <= len(smccm.codes.load(code)) }
- ${ start_symbols != 0 or amplitude is not None }
- ${ 1 <= paths <= 64 }
- ${ 1 <= antennas <= 8 }
- ${ bound in ['auto', 'none', 'fixed', 'pdb', 'pidb', 'budget'] }
- ${ update_rate is None or 0.001 <= update_rate <= 1 }
- ${ gamma is None or 1e-06 <= gamma <= 1000 }
- ${ 0 <= alpha <= 1000 }
- ${ 1e-06 <= beta <= 1 }
- ${ 0 <= tau <= 1000 }
- ${ step_size is None or 1e-06 <= step_size <= 1.9 }
- ${ forgetting is None or 0.9 <= forgetting <= 1 }
- ${ 0.1 <= nu <= 10 }
- ${ weight_limit is None or 1e-06 <= weight_limit <= 1e+06 }
- ${ start_symbols is None or 0 <= start_symbols <= 8192 }
- ${ amplitude is None or 1e-15 <= amplitude <= 1e+15 }
- ${ noise_power is None or 0 <= noise_power <= 1e+30 }

templates:
  imports: from gnuradio import smccm
  make: |-
    smccm.sm_ccm_sg_despreader(
        smccm.codes.load(${code}),
        algorithm='${algorithm}',
        modulation='${modulation}',
        paths=${paths},
        antennas=${antennas},
        bound=${bound},
        update_rate=${update_rate},
        gamma=${gamma},
        alpha=${alpha},
        beta=${beta},
        tau=${tau},
        step_size=${step_size},
        % if algorithm in ['paper-sm-ccm-sg']:
        forgetting=${forgetting},
        % endif
        % if algorithm in ['sm-ccm-sg']:
        refine=${refine},
        % endif
        track_phase=${track_phase},
        % if algorithm in ['paper-sm-ccm-sg']:
        nu=${nu},
        % endif
        % if algorithm in ['paper-sm-ccm-sg']:
        weight_limit=${weight_limit},
        % endif
        % if algorithm in ['paper-sm-ccm-sg']:
        channel_method='${channel_method}',
        % endif
        start_symbols=${start_symbols},
        amplitude=${amplitude},
        noise_power=${noise_power},
    )
    self.${id}.set_frozen(${frozen})
  callbacks:
  - set_frozen(${frozen})
  - set_bound(${bound})
  - set_update_rate(${update_rate})
  - set_gamma(${gamma})
  - set_alpha(${alpha})
  - set_beta(${beta})
  - set_tau(${tau})
  - set_step_size(${step_size})
  - set_forgetting(${forgetting})
  - set_refine(${refine})
  - set_weight_limit(${weight_limit})
  - set_noise_power(${noise_power})

documentation: |-
  Chips in, one soft symbol out for each code period, by set-membership constrained constant-modulus gradient steps: cheaper than RLS, and slower to adapt. Only the code is needed. The default algorithm refines the filter with its own decisions once locked; the paper's is that of de Lamare and Diniz.

  The input has one sample a chip and starts on a symbol's first chip. For a radio's samples, use CDMA Receiver.

  Messages: command takes a (name . value) pair or a dictionary of live settings; bound takes a number and makes it the fixed bound; status reports SINR and update rate.

  Code: a quoted name ('gold31:7', 'mseq63', 'barker11', 'gps:26'), quoted chips ('+-++-'), a text file's name, or a list of +1 and -1.

  Outputs: how many ports to show, each with one item a symbol. Send any that you do not need to a Null Sink.

  Algorithm: how the filter adapts.

  Modulation: the constellation of the wanted user's symbols.

  Paths: how many chip-spaced taps the channel may span. A code of under 11 chips defaults to half its length. From that default up, a radio receiver finds the echoes by itself; fewer narrow its search.

  Antennas: how many coherent channels there are. Each is an input of a block, or a column of an array.

  Bound: what a symbol's error must exceed to update the filter: the algorithm's own choice, nothing, gamma, the paper's bounds that follow the noise (PDB) or the interference too (PIDB), or a bound steered to update_rate.

  Update Rate: the share of symbols that the budget bound lets update the filter. At None, a despreader takes 8%, or 13% in heavy noise, or 25% in fading. A radio receiver takes 50%.

  Gamma: the fixed bound, and where the others start. At None, it is 0.65, or 1.3 for minimum variance.

  Alpha: the weight of the noise in PDB and PIDB.

  Beta: the weight of the newest symbol in the averages of PDB and PIDB.

  Tau: the weight of the interference in PIDB.

  Step Size: the normalised gradient step. At None, it is 1 for sm-ccm-sg, 0.5 for a long code, 0.2 for ccm-sg and 0.04 for cmv-sg. The paper's set-membership steps need none.

  Forgetting: the weight that the past keeps at each least-squares update. At None, sm-ccm-rls steers its own memory, and the blind baselines without a bound use 0.998.

  Refine by Decisions: lets the two default algorithms adapt on their own decisions once locked.

  Track Phase: removes the carrier's phase, and offsets of up to half a constellation step a symbol.

  Nu: the filter's gain for the wanted user, in the paper's recursions and the blind baselines.

  Weight Limit: a cap on one window's weight, lambda r^H P r, in the set-membership recursions of the paper and the baselines. The paper has none.

  Channel Method: how the paper's recursions and the blind baselines find the channel: by the paper's power step, by inverse iteration, or from the noise subspace.

  Start Symbols: how many symbols the blind start solves for its first filter from. At None, it is 3.5 for each tap and at least 128, or for a long code 64, which a crowd raises up to 256. The default algorithms then also try 64 first, on any code of 64 chips or more. 0 starts cold, as in the paper, and needs amplitude.

  Known Amplitude: the wanted user's amplitude, for a unit-norm code and channel. It fixes the gain, which is otherwise estimated.

  Known Noise Power: the noise power in one chip, for PDB and PIDB. At None, it is measured about every 24 M symbols, for a window of M chips.

file_format: 1
