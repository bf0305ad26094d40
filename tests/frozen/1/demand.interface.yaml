tilefit: 1
component: demand
unit: ms
source:
  file: demand.yaml
  sha256: 1dc6db733c41c7e6397ba0d951999e49ed520865ed255c60e9c9ef18044e1df8
inexact:
- under EDF the longest blocking is charged whatever the order of the deadlines
deadline_driven: true
provides:
  take: {}
requires:
  pass:
    trigger:
      method: take
    count: 1
    earliest: 1
    delay: take.D
parameters:
  take.N:
    from: 1
    to: 10000
    default: true
  take.P:
    from: 0
  take.J:
    from: 0
    to: 3600000
    default: true
  take.D:
    from: 0
    to: 3600000
    default: true
form: demand-family
region:
  dues:
  - steps:
      work: 2
      burst: take.N
      period: take.P
      jitter: take.J
    deadline: take.D
    blocking: 0
  - steps:
      work: 4
      burst: 1
      period: 10
    deadline: 6
    blocking: 1/2
checksum: sha256-fc482238991020adb0116e60b9fd524717b6baafad63e9b2016fac048958f680
