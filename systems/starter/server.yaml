# yaml-language-server: $schema=../../schemas/component.json
component: server
unit: ms
tasks:                      # highest priority first
  - {name: sample, wcet: 2, period: 8}
  - {name: serve, wcet: 5, serves: get}
  - {name: control, wcet: 20, period: 50}
provides:
  get: {signature: "(value: u16)", burst: 1..8, period: 20..50, jitter: 0, delay: 10..50}
