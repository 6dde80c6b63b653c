# SPDX-License-Identifier: GPL-3.0-or-later
id: smccm_cdma_receiver
label: CDMA Receiver
category: '[SM-CCM]'
flags: [python]

parameters:
- id: codes
  label: Codes
  dtype: raw
  default: "['gold31:7']"
- id: modulation
  label: Modulation
  dtype: enum
  default: qpsk
  options: [bpsk, qpsk, 8psk]
  option_labels: [BPSK, QPSK, 8PSK]
- id: samples_per_chip
  label: Samples per Chip
  dtype: real
  default: '2.5'
- id: rolloff
  label: Roll-off
  dtype: raw
  default: '0.35'
- id: max_offset
  label: Max Offset (cycles/symbol)
  dtype: real
  default: '0.5'
  hide: part
- id: output
  label: Output
  dtype: enum
  default: symbols
  options: [symbols, bits]
  option_labels: [Soft symbols, Bits]
  hide: part
- id: algorithm
  label: Algorithm
  category: Tuning
  dtype: enum
  default: sm-ccm-rls
  options: [sm-ccm-rls, sm-ccm-sg, paper-sm-ccm-rls, paper-sm-ccm-sg, ccm-rls, ccm-sg, sm-cmv-rls, sm-cmv-sg, cmv-rls, cmv-sg, rake]
  option_labels: [SM-CCM-RLS, SM-CCM-SG, SM-CCM-RLS (the paper's), SM-CCM-SG (the paper's), CCM-RLS, CCM-SG, SM-CMV-RLS, SM-CMV-SG, CMV-RLS, CMV-SG, RAKE]
  hide: part
- id: paths
  label: Paths
  dtype: int
  default: '6'
  category: Tuning
  hide: part
- id: update_rate
  label: Update Rate
  category: Tuning
  dtype: raw
  default: None
  hide: part
- id: false_alarm
  label: False Alarm
  category: Tuning
  dtype: real
  default: 1e-6
  hide: part

inputs:
- label: samples
  domain: stream
  dtype: complex
- id: command
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: ${ 'complex' if output == 'symbols' else 'byte' }
  multiplicity: ${ len(codes) if isinstance(codes, (list, tuple)) else 1 }
  optional: true
- id: packets
  domain: message
  optional: true
- id: status
  domain: message
  optional: true

asserts:
- ${ isinstance(codes, (list, tuple)) and 1 <= len(codes) <= 256 }
- ${ 1 <= paths <= min(64, *map(len, map(smccm.codes.load, codes))) }
- ${ 1 <= samples_per_chip <= 1024 }
- ${ rolloff is None or 0.01 <= rolloff <= 1 }
- ${ 0 <= max_offset <= min(256, *map(len, map(smccm.codes.load, codes))) / 4 }
- ${ update_rate is None or 0.001 <= update_rate <= 1 }
- ${ 0 < false_alarm <= 0.5 }

templates:
  imports: from gnuradio import smccm
  make: |-
    smccm.cdma_receiver(
        list(map(smccm.codes.load, ${codes})),
        output='${output}',
        modulation='${modulation}',
        samples_per_chip=${samples_per_chip},
        rolloff=${rolloff},
        max_offset_cycles_per_symbol=${max_offset},
        algorithm='${algorithm}',
        paths=${paths},
        update_rate=${update_rate},
        false_alarm=${false_alarm},
    )
  callbacks:
  - set_update_rate(${update_rate})

documentation: |-
  A radio's samples in; symbols, bits and packets out. It finds the code's timing and carrier blindly, also under stronger users, then tracks them, and searches again after lost samples.

  Codes: a list, with one optional output for each entry. An entry is a quoted name ('gold31:7', 'mseq63', 'barker11', 'gps:26'), quoted chips ('+-++-'), a text file's name, or a list of +1 and -1.

  Samples per Chip: 1 or more, whole or not. Roll-off: of root-raised-cosine chips; None is rectangular.

  Max Offset: the carrier search covers plus and minus this many times the symbol rate. False Alarm: the chance that one search takes noise for a signal. Update Rate: the share of symbols that may update the filter; None is the default.

  Output: soft symbols with the carrier removed, or differentially decoded bits, one a byte. Nothing comes out during a search.

  Messages: packets has a PDU for each good frame from a CDMA Transmitter, with the code's index, SINR, carrier offset and channel as metadata. status has lock, unlock and status reports, which are also stream tags. command takes a (name . value) pair or a dictionary of live settings.

file_format: 1
