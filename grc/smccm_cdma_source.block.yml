# SPDX-License-Identifier: GPL-3.0-or-later
id: smccm_cdma_source
label: CDMA Source
category: '[SM-CCM]'
flags: [python]

parameters:
- id: preset
  label: Scenario
  dtype: enum
  default: static
  options: [static, fading, radio, traffic, dynamic, joining, custom]
  option_labels: [Static, Fading, Radio, Traffic, Dynamic, Joining, Custom]
- id: scenario
  label: Expression
  dtype: raw
  default: smccm.scenarios.static()
  hide: ${ 'none' if preset == 'custom' else 'all' }
- id: code
  label: Code
  dtype: raw
  default: "'gold31:7'"
  hide: ${ 'none' if preset != 'custom' else 'all' }
- id: modulation
  label: Modulation
  dtype: enum
  default: qpsk
  options: [bpsk, qpsk, 8psk]
  option_labels: [BPSK, QPSK, 8PSK]
  hide: ${ 'none' if preset != 'custom' else 'all' }
- id: ebn0_db
  label: Eb/N0 (dB)
  dtype: real
  default: '15'
- id: users
  label: Users
  dtype: int
  default: '6'
  hide: ${ 'none' if preset in ('static', 'fading', 'radio') else 'all' }
- id: interferer_db
  label: Interferers (dB)
  dtype: real
  default: '10'
  hide: ${ 'none' if preset in ('static', 'fading', 'radio') else 'all' }
- id: senders
  label: Users
  dtype: int
  default: '31'
  hide: ${ 'none' if preset == 'traffic' else 'all' }
- id: load
  label: Bursts on the Air
  dtype: real
  default: '10'
  hide: ${ 'none' if preset == 'traffic' else 'all' }
- id: samples_per_chip
  label: Samples per Chip
  dtype: real
  default: '2.5'
  hide: ${ 'none' if preset in ('radio', 'traffic') else 'all' }
- id: rolloff
  label: Roll-off
  dtype: raw
  default: '0.35'
  hide: ${ 'none' if preset in ('radio', 'traffic') else 'all' }
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if preset != 'custom' else 'all' }
- id: fault
  label: Fault
  dtype: enum
  default: none
  options: [none, carrier-steps, ramp, phase-noise, phase-jumps, gain-steps, tone, keyed, fm, swept, hopping, pulsed, noise, callers]
  option_labels: [None, Carrier steps, Doppler ramp, Phase noise, Phase jumps, Gain steps, Tone, Keyed tone, Wide FM, Sweep, Hopping tone, Pulses, Broadband noise, Strong callers]
  hide: ${ 'part' if preset != 'custom' else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: ${ 'part' if preset != 'custom' else 'all' }
- id: outputs
  label: Outputs
  dtype: enum
  default: '1'
  options: ['1', '2', '3', '4']
  option_labels: [Samples, 'Samples, symbols', 'Samples, symbols, channel', 'Samples, symbols, channel, ideal MMSE']
  hide: part
- id: most_users
  label: Most Users
  category: Tuning
  dtype: int
  default: '32'
  hide: ${ 'part' if preset in ('static', 'fading', 'radio') else 'all' }
- id: paths
  label: Paths
  category: Tuning
  dtype: int
  default: '6'
  hide: ${ 'part' if preset != 'custom' else 'all' }
- id: fields
  label: Other Fields
  category: Tuning
  dtype: raw
  default: '{}'
  hide: ${ 'part' if preset != 'custom' else 'all' }

inputs:
- id: command
  domain: message
  optional: true

outputs:
- label: samples
  domain: stream
  dtype: complex
  multiplicity: ${ scenario.antennas if preset == 'custom' else antennas }
- label: symbols
  domain: stream
  dtype: complex
  hide: ${ int(outputs) < 2 }
- label: channel
  domain: stream
  dtype: complex
  vlen: ${ scenario.paths * scenario.antennas if preset == 'custom' else paths * antennas }
  hide: ${ int(outputs) < 3 }
- label: mmse
  domain: stream
  dtype: complex
  hide: ${ int(outputs) < 4 }

asserts:
- ${ preset == 'custom' or 1 <= paths <= min(64, len(smccm.codes.load(code))) }
- ${ preset != 'custom' or isinstance(scenario, smccm.Scenario) }
- ${ 0 <= users <= most_users <= 1024 }
- ${ preset != 'traffic' or 0 < load < senders <= 1024 }
- ${ seed >= 0 }
- ${ 1 <= antennas <= 8 }
- ${ 1 <= samples_per_chip <= 1024 }
- ${ rolloff is None or 0.01 <= rolloff <= 1 }
- ${ isinstance(fields, dict) }
- ${ int(outputs) < 4 or preset == 'custom' or (preset not in ('radio', 'traffic') and fault in ('none', 'callers')) }

templates:
  imports: from gnuradio import smccm
  make: |-
    % if preset == 'custom':
    smccm.cdma_source((${scenario}).replace(ebn0_db=${ebn0_db}))
    % else:
    smccm.cdma_source(${'smccm.scenarios.with_fault(' if fault != 'none' else ''}smccm.scenarios.${preset}(
    % if preset in ('static', 'fading', 'radio'):
    % if fault == 'callers':
        users=${users},
    % else:
        users=${most_users},
    % endif
        interferer_db=${interferer_db},
    % endif
    % if preset == 'traffic':
        users=${senders},
        load=${load},
    % endif
    % if preset in ('radio', 'traffic'):
        samples_per_chip=${samples_per_chip},
        rolloff=${rolloff},
    % endif
        code=${code},
        modulation='${modulation}',
        ebn0_db=${ebn0_db},
        seed=${seed},
        paths=${paths},
        antennas=${antennas},
        **${fields},
    % if fault != 'none':
    ), '${fault}'))
    % else:
    ))
    % endif
    % endif
    % if preset in ('static', 'fading', 'radio') and fault != 'callers':
    self.${id}.set_active_users(${users})
    % endif
  callbacks:
  - set_ebn0_db(${ebn0_db})
  - |-
    % if preset in ('static', 'fading', 'radio') and fault != 'callers':
    set_active_users(${users})
    % endif
  - |-
    % if preset in ('static', 'fading', 'radio') and fault != 'callers':
    set_interferer_power_db(${interferer_db})
    % endif

documentation: |-
  A simulated DS-CDMA uplink. The first user is the wanted one, at 0 dB. The same seed gives the same samples. It runs as fast as it can, so add a Throttle for a display.

  - Static: users on fixed three-path channels, one sample a chip.
  - Fading: the same, with Clarke fading at fd T = 1e-4.
  - Radio: asynchronous users with shaped chips and carrier and clock offsets, for CDMA Receiver.
  - Traffic: such users, on Gold codes 0, 1, 2 and so on, send 32-byte packets in random bursts at 0 to +20 dB.
  - Dynamic: users of up to +15 dB come and go at symbols 1000 and 2000.
  - Joining: 6 users join 10 at symbol 1500.
  - Custom: any smccm.Scenario. The Eb/N0 field replaces its own.

  Code: a quoted name ('gold31:7', 'mseq63', 'barker11', 'gps:26'), quoted chips ('+-++-'), a text file's name, or a list of +1 and -1.

  Eb/N0, Users and Interferers can change while running, from variables or as the commands ebn0_db, active_users and interferer_power_db. Users counts the wanted one, and can rise to Most Users.

  Antennas: they stand in a line, half a wavelength apart, and each has an output of samples. Every path and jammer comes from its own direction.

  Fault: one fault of real air, at a typical size. For another size, set its Scenario fields in Other Fields instead. With Strong callers, Users and Interferers stay as they start.

  Other Fields: a dictionary of more Scenario fields, such as {'tone_db': 10}.

  Outputs: after the samples comes the truth about the wanted user, one item a symbol. The ideal MMSE receiver's output needs chip-synchronous users, and no tone or radio fault.

file_format: 1
