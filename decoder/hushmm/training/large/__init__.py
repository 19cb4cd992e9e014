"""Training on tens of hours: tied-state triphones and the network, in stages that resume."""
