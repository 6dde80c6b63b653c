# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py from tools/grc/cdma_receiver.yml.in.
id: smccm_cdma_receiver
label: CDMA Receiver
category: '[SM-CCM]'
flags: [python]

parameters:
- id: codes
  label: Codes
  dtype: raw
  default: "['gold31:7']"
- id: algorithm
  label: Algorithm
  dtype: enum
  default: sm-ccm-rls
  options: [sm-ccm-rls, sm-ccm-sg, paper-sm-ccm-rls, paper-sm-ccm-sg, ccm-rls, ccm-sg, sm-cmv-rls, sm-cmv-sg, cmv-rls, cmv-sg, rake]
  option_labels: [SM-CCM-RLS, SM-CCM-SG, SM-CCM-RLS (the paper's), SM-CCM-SG (the paper's), CCM-RLS, CCM-SG, SM-CMV-RLS, SM-CMV-SG, CMV-RLS, CMV-SG, RAKE]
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
- id: update_rate
  label: Update Rate
  category: Bound
  dtype: raw
  default: None
  hide: part
- id: samples_per_chip
  label: Samples per Chip
  dtype: real
  default: '2.5'
  hide: none
- id: rolloff
  label: Roll-off
  dtype: raw
  default: '0.35'
  hide: none
- id: offset_cycles_per_sample
  label: Offset (cycles/sample)
  dtype: real
  default: '0.0'
  hide: none
- id: max_offset
  label: Max Offset (cycles/symbol)
  dtype: real
  default: '0.5'
  hide: none
- id: cancel
  label: Cancel
  dtype: bool
  default: 'False'
  hide: none
- id: false_alarm
  label: False Alarm
  category: Tuning
  dtype: real
  default: 1e-06
  hide: part
- id: search_budget
  label: Search Budget
  category: Tuning
  dtype: real
  default: '1.0'
  hide: part
- id: threads
  label: Threads
  category: Tuning
  dtype: raw
  default: None
  hide: part
- id: remove_jammers
  label: Remove Jammers
  category: Tuning
  dtype: bool
  default: 'True'
  hide: part
- id: output
  label: Output
  dtype: enum
  default: symbols
  options: [symbols, bits]
  option_labels: [Soft symbols, Bits]
  hide: part

inputs:
- label: samples
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- id: command
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: ${ 'complex' if output == 'symbols' else 'byte' }
  multiplicity: ${ len(smccm.codes.load_all(codes)) if isinstance(codes, (str, list, tuple)) else 1 }
  optional: true
- id: packets
  domain: message
  optional: true
- id: status
  domain: message
  optional: true

asserts:
- ${ isinstance(codes, (str, list, tuple)) and 1 <= len(smccm.codes.load_all(codes)) <= 256 }
- ${ 1 <= paths <= min(map(len, smccm.codes.load_all(codes))) }
- ${ 0 <= max_offset <= min(256, *map(len, smccm.codes.load_all(codes))) / 4 }
- ${ 1 <= paths <= 64 }
- ${ 1 <= antennas <= 8 }
- ${ update_rate is None or 0.001 <= update_rate <= 1 }
- ${ 1 <= samples_per_chip <= 1024 }
- ${ rolloff is None or 0.01 <= rolloff <= 1 }
- ${ -0.5 <= offset_cycles_per_sample <= 0.5 }
- ${ 1e-30 <= false_alarm <= 0.5 }
- ${ 0 <= search_budget <= 1000 }
- ${ threads is None or 1 <= threads <= 256 }

templates:
  imports: from gnuradio import smccm
  make: |-
    smccm.cdma_receiver(
        smccm.codes.load_all(${codes}),
        output='${output}',
        algorithm='${algorithm}',
        modulation='${modulation}',
        paths=${paths},
        antennas=${antennas},
        update_rate=${update_rate},
        samples_per_chip=${samples_per_chip},
        rolloff=${rolloff},
        offset_cycles_per_sample=${offset_cycles_per_sample},
        max_offset_cycles_per_symbol=${max_offset},
        cancel=${cancel},
        false_alarm=${false_alarm},
        search_budget=${search_budget},
        threads=${threads},
        remove_jammers=${remove_jammers},
    )
  callbacks:
  - set_update_rate(${update_rate})
  - set_offset_cycles_per_sample(${offset_cycles_per_sample})
  - set_search_budget(${search_budget})
  - set_remove_jammers(${remove_jammers})

documentation: |-
  A radio's samples in; symbols, bits and packets out. It finds the code's timing and carrier blindly, also under stronger users, then tracks them, and searches again after lost samples.

  Messages: packets has a PDU for each good frame from a CDMA Transmitter, with the code's index, SINR, carrier offset and channel as metadata. status has lock, unlock and status reports, which are also stream tags. command takes a (name . value) pair or a dictionary of live settings.

  Codes: a list, with one optional output for each code. An entry is a quoted range ('gold31:0-30'), a quoted name ('gold31:7', 'mseq63', 'barker11', 'gps:26'), quoted chips ('+-++-'), a text file's name, or a list of +1 and -1.

  Output: soft symbols with the carrier removed, or differentially decoded bits, one a byte. Nothing comes out during a search.

  Algorithm: how the filter adapts.

  Modulation: the constellation of the wanted user's symbols.

  Paths: how many chip-spaced taps the channel may span. A code of under 11 chips defaults to half its length. From that default up, a radio receiver finds the echoes by itself; fewer narrow its search.

  Antennas: how many coherent channels there are. Each is an input of a block, or a column of an array.

  Update Rate: the share of symbols that the budget bound lets update the filter. At None, a despreader takes 8%, or 13% in heavy noise, or 25% in fading. A radio receiver takes 50%.

  Samples per Chip: the sample rate over the chip rate, whole or not.

  Roll-off: the roll-off of root-raised-cosine chips. At None, chips are rectangular, and each one's samples are summed.

  Offset (cycles/sample): where the signal lies in the band: its frequency over the sample rate. The carrier search centres on it.

  Max Offset (cycles/symbol): the carrier search covers plus and minus this many times the symbol rate, and its time grows in step.

  Cancel: with several codes, subtracts each one's users before it decodes the others. That serves far more users at once, and delays the output by several hundred symbols.

  False Alarm: sets the evidence that a lock needs: one search locks on noise with at most about this chance.

  Search Budget: how much work the search may do, as a multiple of the usual. Less makes it search more rarely, and 0 not at all; more finds faint signals sooner. Users in lock are not affected.

  Threads: how many threads share the codes. At None, it is one for each core. The results are the same for any number.

  Remove Jammers: takes pulses and narrowband signals out of the samples, wherever it finds them.

file_format: 1
