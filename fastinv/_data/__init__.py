"""Laws from data: weights, observations, histograms and measured curves."""
