# SPDX-License-Identifier: GPL-3.0-or-later
id: smccm_sm_ccm_rls_despreader
label: SM-CCM-RLS Despreader
category: '[SM-CCM]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: "'gold31:7'"
- id: algorithm
  label: Recursion
  dtype: enum
  default: sm-ccm-rls
  options: [sm-ccm-rls, paper-sm-ccm-rls]
  option_labels: [Default, The paper's]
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
- id: frozen
  label: Frozen
  category: Tuning
  dtype: bool
  default: 'False'
  hide: part
- id: track_phase
  label: Track Phase
  category: Tuning
  dtype: bool
  default: 'True'
  hide: part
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
- id: forgetting
  label: Forgetting
  category: Tuning
  dtype: raw
  default: None
  hide: part
- id: refine
  label: Refine by Decisions
  category: Tuning
  dtype: bool
  default: 'True'
  hide: ${ 'part' if algorithm == 'sm-ccm-rls' else 'all' }
- id: weight_limit
  label: Weight Limit
  category: Tuning
  dtype: raw
  default: None
  hide: ${ 'part' if algorithm == 'paper-sm-ccm-rls' else 'all' }
- id: nu
  label: Nu
  category: Tuning
  dtype: real
  default: '1.0'
  hide: ${ 'part' if algorithm == 'paper-sm-ccm-rls' else 'all' }
- id: channel_method
  label: Channel Method
  category: Tuning
  dtype: enum
  default: power
  options: [power, inverse, subspace]
  option_labels: [Power step, Inverse iteration, Subspace]
  hide: ${ 'part' if algorithm == 'paper-sm-ccm-rls' else 'all' }

inputs:
- label: chips
  domain: stream
  dtype: complex
- label: channel
  domain: stream
  dtype: complex
  vlen: ${ paths }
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
  vlen: ${ len(smccm.codes.load(code)) + paths - 1 }
  hide: ${ int(outputs) < 4 }
- label: channel
  domain: stream
  dtype: complex
  vlen: ${ paths }
  hide: ${ int(outputs) < 5 }
- id: status
  domain: message
  optional: true

asserts:
- ${ 1 <= paths <= min(64, len(smccm.codes.load(code))) }
- ${ bound in ('auto', 'none', 'fixed', 'pdb', 'pidb', 'budget') }
- ${ update_rate is None or 0.001 <= update_rate <= 1 }
- ${ gamma is None or gamma > 0 }
- ${ alpha >= 0 }
- ${ 0 < beta <= 1 }
- ${ tau >= 0 }
- ${ start_symbols != 0 or amplitude is not None }
- ${ amplitude is None or amplitude > 0 }
- ${ noise_power is None or noise_power >= 0 }
- ${ forgetting is None or 0.9 <= forgetting <= 1 }
- ${ weight_limit is None or weight_limit > 0 }
- ${ 0.1 <= nu <= 10 }

templates:
  imports: from gnuradio import smccm
  make: |-
    smccm.sm_ccm_rls_despreader(
        smccm.codes.load(${code}),
        algorithm='${algorithm}',
        modulation='${modulation}',
        paths=${paths},
        bound=${bound},
        update_rate=${update_rate},
        gamma=${gamma},
        alpha=${alpha},
        beta=${beta},
        tau=${tau},
        track_phase=${track_phase},
        start_symbols=${start_symbols},
        amplitude=${amplitude},
        noise_power=${noise_power},
        forgetting=${forgetting},
    % if algorithm == 'sm-ccm-rls':
        refine=${refine},
    % endif
    % if algorithm == 'paper-sm-ccm-rls':
        weight_limit=${weight_limit},
        nu=${nu},
        channel_method='${channel_method}',
    % endif
    )
    self.${id}.set_frozen(${frozen})
  callbacks:
  - set_bound(${bound})
  - set_update_rate(${update_rate})
  - set_gamma(${gamma})
  - set_alpha(${alpha})
  - set_beta(${beta})
  - set_tau(${tau})
  - set_frozen(${frozen})
  - set_noise_power(${noise_power})
  - set_forgetting(${forgetting})
  - set_refine(${refine})
  - set_weight_limit(${weight_limit})

documentation: |-
  Chips in, one soft symbol out for each code period, by set-membership constrained constant-modulus RLS. Only the code is needed: gain, noise and channel are estimated blindly.

  Recursion: the default refines the filter with its own decisions once locked; the paper's is that of de Lamare and Diniz.

  The input has one sample a chip and starts on a symbol's first chip. For a radio's samples, use CDMA Receiver.

  Code: a quoted name ('gold31:7', 'mseq63', 'barker11', 'gps:26'), quoted chips ('+-++-'), a text file's name, or a list of +1 and -1.

  Paths: how many chip-spaced taps the channel may span.

  Outputs: how many ports to show, each with one item a symbol. Send any that you do not need to a Null Sink.

  Bound tab: a symbol updates the filter only if its error exceeds the bound. Budget steers the bound to Update Rate (a share of symbols); Fixed holds it at Gamma; PDB and PIDB follow the noise (Alpha) and interference (Tau), averaged with weight Beta.

  A field left at None is estimated, or takes the algorithm's default. Start Symbols of 0 is a cold start, which needs Known Amplitude. docs/settings.md has every setting.

  Messages: command takes a (name . value) pair or a dictionary of live settings; bound takes a number and makes it the fixed bound; status reports SINR and update rate.

file_format: 1
