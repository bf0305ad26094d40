# yaml-language-server: $schema=../../schemas/component.json
component: wheel
unit: us
tasks:
  - {name: capture, wcet: 40, min_interarrival: 500}
  - {name: clamp, wcet: 600, bcet: 350, serves: brake, critical_sections: {valve: 80}}
  - {name: speed, wcet: 450, bcet: 300, period: 5ms, calls: [speed]}
  - {name: self_test, wcet: 4ms, period: 100ms, critical_sections: {valve: 150}}
provides:
  brake: {signature: "(torque: u16)", burst: 1..2, period: 2ms..20ms, jitter: 0..10ms, delay: 0..5ms}
requires:
  speed: {signature: "(rpm: u16)"}
