# Load reports that are five steps old, and the agent that does best on them.
train: {level: domains}
routing: {telemetry_delay: 5}
reward: {load_exponent: 2}
agent: {forecast: true, price_exponent: 2}
evaluate:
  routers: [dtar, dijkstra, dijkstra-static, ecmp, least-loaded, marginal-cost, forecast-cost]
