# yaml-language-server: $schema=../../schemas/system.json
# Brake by wire: seven processors on one CAN bus. The figures are invented.
system: brake
components:
  pedal: pedal.yaml
  ecu: ecu.yaml
  front_left: wheel.yaml
  front_right: wheel.yaml
  rear_left: wheel.yaml
  rear_right: wheel.yaml
  recorder: recorder.yaml
inputs:
  workshop: {to: recorder.append, burst: 3, period: 1s}
networks:
  chassis:
    kind: can
    bitrate: 500000
    messages:
      - {name: steering, id: 0x090, bytes: 8, period: 10}
      - {name: battery, id: 0x300, bytes: 8, period: 100}
connections:
  - {from: pedal.position, to: ecu.command, via: chassis, id: 0x080, bytes: 1}
  - from: ecu.torque
    to: [front_left.brake, front_right.brake, rear_left.brake, rear_right.brake]
    via: chassis
    id: 0x070
    bytes: 8
  - {from: front_left.speed, to: ecu.update, via: chassis, id: 0x120, bytes: 2}
  - {from: front_right.speed, to: ecu.update, via: chassis, id: 0x121, bytes: 2}
  - {from: rear_left.speed, to: ecu.update, via: chassis, id: 0x122, bytes: 2}
  - {from: rear_right.speed, to: ecu.update, via: chassis, id: 0x123, bytes: 2}
  - {from: ecu.log, to: recorder.append, latency: 0.1..0.5}
chains:
  stop: {path: [pedal.position, ecu.command, rear_right.brake], deadline: 5}
  slip: {path: [front_left.speed, ecu.update], deadline: 8}
