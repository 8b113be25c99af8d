schema: 1
id: dacs1500.smooth-job
title: A job of several moves has no jump of speed, no ramp that is too steep, and no findings
family: dacs1500
requirements: [DACS-ACCEL]
steps:
  - sequence:
      - move: {by: {X: 2000}, speed: 4 kHz, accel: 25 kHz/s}
      - move: {by: {X: -600}, speed: 2 kHz, accel: 10 kHz/s}
      - move: {by: {X: 1500}, speed: 3 kHz, accel: 25 kHz/s}
    expect:
      findings: 0
      max_speed_jump: {X: {max: 300 Hz}}
      # The ramps are 25 kHz/s. With its uncertainty, the figure reaches 27.4 kHz/s.
      max_accel: {X: {max: 28 kHz/s}}
