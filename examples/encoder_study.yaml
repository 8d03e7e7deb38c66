# Does an encoder of your own beat graph attention? Run it with
#   dtar study examples/encoder_study.yaml --plugin examples/sage_encoder.py --out runs/encoders
links:
  widenings: 0 # A poor choice of domains then loses the flow, so that the policy matters.
evaluate:
  routers: [dtar]
  link_routers: [summary-cost]
study:
  seeds: [0, 1, 2]
  policy: null # Each run trains its own.
  baseline: gat
  designs:
    gat: {}
    sage: {agent.encoder: sage}
    mlp: {agent.encoder: mlp}
