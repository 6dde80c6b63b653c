# SPDX-License-Identifier: GPL-3.0-or-later
id: smccm_blind_channel_estimator
label: Blind Channel Estimator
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
- id: outputs
  label: Outputs
  dtype: enum
  default: '1'
  options: ['1', '2']
  option_labels: [Channel, 'Channel, update flag']
  hide: part
- id: algorithm
  label: Algorithm
  category: Tuning
  dtype: enum
  default: paper-sm-ccm-rls
  options: [paper-sm-ccm-rls, paper-sm-ccm-sg, ccm-rls, ccm-sg, sm-cmv-rls, sm-cmv-sg, cmv-rls, cmv-sg]
  option_labels: [SM-CCM-RLS (the paper's), SM-CCM-SG (the paper's), CCM-RLS, CCM-SG, SM-CMV-RLS, SM-CMV-SG, CMV-RLS, CMV-SG]
  hide: part
- id: bound
  label: Bound
  category: Bound
  dtype: string
  default: budget
  options: [auto, none, fixed, pdb, pidb, budget]
  option_labels: [Automatic, None, Fixed, PDB, PIDB, Budget]
  hide: part
- id: update_rate
  label: Update Rate
  category: Bound
  dtype: raw
  default: '0.4'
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
- id: forgetting
  label: Forgetting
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
- id: weight_limit
  label: Weight Limit
  category: Tuning
  dtype: raw
  default: '0.3'
  hide: part
- id: channel_method
  label: Channel Method
  category: Tuning
  dtype: enum
  default: power
  options: [power, inverse, subspace]
  option_labels: [Power step, Inverse iteration, Subspace]
  hide: part
- id: step_size
  label: Step Size
  category: Tuning
  dtype: raw
  default: None
  hide: ${ 'part' if algorithm.endswith('-sg') else 'all' }

inputs:
- label: chips
  domain: stream
  dtype: complex
- id: command
  domain: message
  optional: true

outputs:
- label: channel
  domain: stream
  dtype: complex
  vlen: ${ paths }
- label: updated
  domain: stream
  dtype: byte
  hide: ${ int(outputs) < 2 }

asserts:
- ${ 1 <= paths <= min(64, len(smccm.codes.load(code))) }
- ${ bound in ('auto', 'none', 'fixed', 'pdb', 'pidb', 'budget') }
- ${ update_rate is None or 0.001 <= update_rate <= 1 }
- ${ gamma is None or gamma > 0 }
- ${ alpha >= 0 }
- ${ 0 < beta <= 1 }
- ${ tau >= 0 }
- ${ forgetting is None or 0.9 <= forgetting <= 1 }
- ${ noise_power is None or noise_power >= 0 }
- ${ weight_limit is None or weight_limit > 0 }
- ${ step_size is None or 0 < step_size <= 1.9 }

templates:
  imports: from gnuradio import smccm
  make: |-
    smccm.blind_channel_estimator(
        smccm.codes.load(${code}),
        modulation='${modulation}',
        paths=${paths},
        algorithm='${algorithm}',
        bound=${bound},
        update_rate=${update_rate},
        gamma=${gamma},
        alpha=${alpha},
        beta=${beta},
        tau=${tau},
        forgetting=${forgetting},
        noise_power=${noise_power},
        weight_limit=${weight_limit},
        channel_method='${channel_method}',
    % if algorithm.endswith('-sg'):
        step_size=${step_size},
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
  - set_forgetting(${forgetting})
  - set_noise_power(${noise_power})
  - set_weight_limit(${weight_limit})
  - set_step_size(${step_size})

documentation: |-
  Chips in; for each symbol, a vector of channel taps with unit norm and a continuous phase. It can feed a despreader's channel input.

  The defaults are the paper's SM-BCE. Another Algorithm or Channel Method gives the baseline estimators, such as CMV-RLS or Subspace with a Bound of None.

  Code: a quoted name ('gold31:7', 'mseq63', 'barker11', 'gps:26'), quoted chips ('+-++-'), a text file's name, or a list of +1 and -1.

  Paths: how many chip-spaced taps the channel may span.

  The Bound tab is as for a despreader, and a field left at None is estimated or takes the algorithm's default. The command port takes a (name . value) pair or a dictionary of live settings.

file_format: 1
