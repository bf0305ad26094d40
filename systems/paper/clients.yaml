# yaml-language-server: $schema=../../schemas/system.json
# Two clients, as fast as the server allows.
system: clients
components:
  server: server.yaml
inputs:
  left: {to: server.get, period: 47, deadline: 15}
  right: {to: server.get, period: 47}
