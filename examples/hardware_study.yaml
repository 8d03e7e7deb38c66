# Which hardware lets an operator sell more? Run it with
#   dtar study examples/hardware_study.yaml --out runs/hardware
extends: broadband
evaluate:
  routers: [dtar]
  link_routers: [summary-cost]
study:
  seeds: [0, 1, 2]
  policy: pretrained
  capacity: true
  baseline: four-lasers
  designs:
    four-lasers: {}
    three-lasers: {constellation.terminals: 3}
    faster-lasers: {links.capacity_gbps: 20}
