"""From able-bodied strides to the gait model: read, pool, fit, score, plot."""
