# yaml-language-server: $schema=../../schemas/component.json
component: ecu
priority_order: larger-first
tasks:
  - {name: tick, wcet: 0.05, period: 1, priority: 50}
  - {name: distribute, wcet: 1.2, bcet: 0.8, serves: command, priority: 40, calls: [torque]}
  - {name: estimate, wcet: 0.25, serves: update, priority: 30}
  - {name: stability, wcet: 4, period: 20, priority: 20}
  - {name: diagnose, wcet: 3, period: 100, priority: 10, calls: [log]}
provides:
  command: {signature: "(percent: u8)"}
  update: {signature: "(rpm: u16)"}
requires:
  torque: {signature: "(torque: u16)"}
  log: {signature: "(code: u32) -> bool", sync: true, reply: ..30}
