# yaml-language-server: $schema=../../schemas/system.json
# The solver places the clients. Try --minimize batch.P and --headroom.
system: replicas
components:
  a: ../paper/server.yaml
  b: ../paper/server.yaml
inputs:
  console: {to_any: [a.get, b.get], period: 150, deadline: 14}
  panel: {to_any: [a.get, b.get], period: 150}
  phone: {to_any: [a.get, b.get], period: 150}
  batch: {to_any: [a.get, b.get], burst: 2, period: 20..500}
