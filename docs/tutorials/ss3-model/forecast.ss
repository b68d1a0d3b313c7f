#V3.30
# An invented stock with simulated data, for the tutorial.
0 # no benchmarks
2
0.4
0.4
0 0 0 0 0 0 0 0 0 0
1
-1 # no forecast
