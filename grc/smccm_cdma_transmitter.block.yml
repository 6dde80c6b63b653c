# SPDX-License-Identifier: GPL-3.0-or-later
id: smccm_cdma_transmitter
label: CDMA Transmitter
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
- id: samples_per_chip
  label: Samples per Chip
  dtype: real
  default: '2.5'
- id: rolloff
  label: Roll-off
  dtype: raw
  default: '0.35'
- id: amplitude
  label: Amplitude (RMS)
  dtype: real
  default: '0.5'
- id: fec
  label: Error Correction
  dtype: enum
  default: none
  options: [none, convolutional]
  option_labels: ['None', Convolutional]
- id: burst
  label: Send
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Without Pause, In Bursts]

inputs:
- id: packets
  domain: message
  optional: true

outputs:
- label: samples
  domain: stream
  dtype: complex

asserts:
- ${ len(smccm.codes.load(code)) > 1 }
- ${ 1 <= samples_per_chip <= 1024 }
- ${ rolloff is None or 0.01 <= rolloff <= 1 }
- ${ amplitude > 0 }

templates:
  imports: from gnuradio import smccm
  make: |-
    smccm.cdma_transmitter(
        smccm.codes.load(${code}),
        modulation='${modulation}',
        samples_per_chip=${samples_per_chip},
        rolloff=${rolloff},
        amplitude=${amplitude},
        fec='${fec}',
        burst=${burst},
    )

documentation: |-
  PDUs of up to 65535 bytes in; a framed, scrambled, differentially coded, spread and shaped signal out, for CDMA Receiver.

  Code: a quoted name ('gold31:7', 'mseq63', 'barker11', 'gps:26'), quoted chips ('+-++-'), a text file's name, or a list of +1 and -1. Give each transmitter its own.

  Samples per Chip: 1 or more, whole or not. Roll-off: of root-raised-cosine chips; None is rectangular.

  Amplitude: past 1, radios clip or wrap. At a roll-off of 0.35, peaks stay under that up to an RMS of 0.85 with QPSK, and 0.6 otherwise.

  Error Correction: halves the data rate, and needs about 7 dB less signal. Receivers take both types of frame.

  Send: without pause, random filler between packets keeps receivers locked. In bursts, there are no samples between them, and each is tagged packet_len, tx_sob and tx_eob. Give a Soapy Sink the Length Tag Name "packet_len"; a UHD sink needs no setting.

  docs/frames.md gives the frames bit by bit.

file_format: 1
