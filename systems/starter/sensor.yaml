# yaml-language-server: $schema=../../schemas/component.json
component: sensor
unit: ms
tasks:
  - {name: measure, wcet: 1.5, bcet: 1, period: 50, calls: [report]}
requires:
  report: {signature: "(value: u16)"}
