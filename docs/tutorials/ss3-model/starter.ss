#V3.30
# An invented stock with simulated data, for the tutorial.
data.ss
control.ss
0 # start from the control file
0
1
0
0
0
1
1 # soft bounds
1
10 # last phase
0
1
0 # jitter
-1
-1
0
0.0001 # convergence
0 # retrospective
1
1
1
4
3
0
0
0
-1
3.30
