"""Find, classify, measure and compare the P waves of ECGs."""
