system: frozen
unit: ms
components: {t: tiles.interface.yaml, spare: tiles.interface.yaml, p: priority.interface.yaml, d: demand.interface.yaml}
inputs:
  curve: {to: p.put, distances: [1, 50], latency: 0.5, deadline: 90}
  free: {to_any: [t.get, spare.get], burst: 1..2, period: 30..60, jitter: 1, count: 2}
networks:
  bus:
    kind: can-fd
    bitrate: 500 kbit/s
    data_bitrate: 2000000
    messages:
      - {name: status, id: 0x80, extended: true, fd: false, bytes: 8, period: 10, jitter: 1, burst: 2, deadline: 5}
connections:
  - {from: p.out, to: [d.take], latency: 0.1..0.2}
  - {name: passed, from: d.pass, to: p.put, via: bus, id: 0x100, bytes: 16, brs: false, deadline: 5}
  - {from: p.ask, to: t.get, via: bus, id: 0x200, bytes: 4, reply_id: 0x201, reply_bytes: 4, reply_latency: 0.1}
chains:
  round: {path: [p.out, d.take], deadline: 50}
  asked: {path: [p.ask, t.get]}
unmodelled:
  - {what: a test frame, waived: true}
