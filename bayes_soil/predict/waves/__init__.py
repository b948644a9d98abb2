"""Shear waves in soil that creeps. Time enters as exp(iωt), so a lossy compliance has Im J* < 0."""
