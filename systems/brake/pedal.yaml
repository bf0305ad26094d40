# yaml-language-server: $schema=../../schemas/component.json
component: pedal
tasks:
  - {name: read, wcet: 0.3, bcet: 0.2, period: 10, calls: [position]}
  - {name: calibrate, wcet: 6, period: 200}
requires:
  position: {signature: "(percent: u8)"}
