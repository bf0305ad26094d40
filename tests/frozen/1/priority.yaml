component: priority
unit: us
scheduler: fixed-priority-non-preemptive
priority_order: larger-first
tasks:
  - {name: tick, wcet: 100..200, bcet: 50, period: 20ms..40ms, jitter: 500, offset: 1ms, count: 2, priority: 9, calls: [out]}
  - {name: ask, wcet: 300, period: 0.1 s, blocking: 2ms, priority: 5, calls: [{port: ask, count: 1}]}
  - {name: serve, wcet: 1001/2, serves: put, critical_sections: {log: 100}, priority: 5}
  - {name: idle, wcet: 1e3, period: 1s, deadline: none, critical_sections: [{resource: log, length: 200}], priority: 1}
provides:
  put: {}
requires:
  out: {optional: true}
  ask: {signature: "(u32) -> f32", sync: true, reply: ..20ms}
