title: gr-smccm
version: 1.0.0
brief: Blind receivers that pull one DS-CDMA user out from under much stronger ones
tags: [dsss, cdma, blind, adaptive filter, interference suppression]
author: [The gr-smccm maintainers]
copyright_owner: [The gr-smccm maintainers]
license: GPL-3.0-or-later
gr_supported_version: "3.10"
icon: docs/images/live-receivers.png
description: |-
  Set-membership constrained constant-modulus receivers after de Lamare and Diniz, which need
  only the wanted user's spreading code. Includes a packet link for SoapySDR radios, a multiuser
  signal source, baseline receivers, and the paper's study.
