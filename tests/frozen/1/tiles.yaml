component: tiles
scheduler: fixed-priority-non-preemptive
tasks:
  - {name: serve, wcet: 1, serves: get}
  - {name: work, wcet: 3, min_interarrival: 40, deadline: 8}
provides:
  get: {signature: "(id: u32) -> f32", burst: 1..3, period: 2..30, jitter: 0, delay: [2, 20]}
