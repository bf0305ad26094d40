tilefit: 1
component: priority
unit: us
source:
  file: priority.yaml
  sha256: 7050e6e817cca60cccab20db6cfbde580bfb1b17991e28f6a380119be54c83f9
inexact:
- waits for synchronous replies are bounded safely, not exactly
- offsets are analysed as zero
provides:
  put:
    pays_burst_once: true
requires:
  out:
    optional: true
    trigger:
      burst: 1
      period: tick.T
      jitter: 500
    count: 2
    earliest: 50
    delay: out.D
    steady: out.E
  ask:
    signature: (u32) -> f32
    trigger:
      burst: 1
      period: 100000
      jitter: 0
    count: 1
    earliest: 0
    delay: ask.D
    reply: ask.R
parameters:
  put.N:
    from: 1
    to: 10000
    default: true
  put.P:
    from: 0
  put.J:
    from: 0
    to: 3600000000
    default: true
  put.D:
    from: 0
    to: 3600000000
    default: true
  tick.T:
    from: 20000
    to: 40000
  tick.C:
    from: 100
    to: 200
  out.D:
    from: 0
    to: 3600000000
    default: true
  out.E:
    from: 0
    to: 3600000000
    default: true
  ask.D:
    from: 0
    to: 3600000000
    default: true
  ask.R:
    from: 0
    to: 20000
form: priority-families
region:
  steps:
  - work:
      tick.C: 2
    burst: 1
    period: tick.T
    jitter: 500
  - work: 300
    burst: 1
    period: 100000
    wait: ask.R
    pauses: 1
  - work: 1001/2
    burst: put.N
    period: put.P
    jitter: put.J
  families:
  - own: 0
    higher: 0
    level: 1
    blockers:
    - length: 1000
    tail: tick.C
    deadline: tick.T
    delay: out.D
  - own: 0
    higher: 0
    level: 1
    blockers:
    - length: 1000
    tail: tick.C
    unjittered: true
    delay: out.E
  - own: 1
    higher: 1
    level: 3
    blockers:
    - length: 2000
    deadline: 100000
    delay: ask.D
  - own: 2
    higher: 1
    level: 3
    blockers:
    - length: 1000
    tail: 1001/2
    delay: put.D
checksum: sha256-10b86b97968aa5fe1f2c1df38020d1e5563a0690c2894e72d56652051059c407
