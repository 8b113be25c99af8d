schema: 1
id: syntec.rotary
title: A rotary axis makes every pulse of a turn, and its coordinate starts again at 360 degrees
family: syntec
requirements: [SYNTEC-ROTARY]
description: X turns by 370 degrees, and back through zero. Here mm means degrees. On the emulated bench, Pr41 reverses X.
bench: syntec-rotary
needs: [registers, "encoder:X"]
given: {Pr221: {min: 1, max: 2}, Pr961: {max: 1}, X_pulse_mm: any, blu_mm: any}
steps:
  - home: X
  - name: forwards, by more than a turn
    gcode: G91 G01 X370. F3000.
    expect:
      net: {X: $(round(370 / X_pulse_mm)), X_encoder: {near: 370 mm, within: "$(3 * X_pulse_mm) mm"}}
      machine_position: {X: {near: 10 mm, within: $(blu_mm) mm}}
  - name: backwards, through zero
    gcode: G91 G01 X-20. F3000.
    expect:
      machine_position: {X: {near: 350 mm, within: $(blu_mm) mm}}
