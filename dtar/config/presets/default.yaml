# The defaults: the paper's constellation with DTAR's own agent.
{}
