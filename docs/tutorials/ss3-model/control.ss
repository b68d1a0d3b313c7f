#V3.30
# An invented stock with simulated data, for the tutorial.
0 # no wtatage.ss
1 # growth patterns
1 # platoons
4 # all recruits settle together
1
1 # settlements
0
1 1 1 0 # pattern, month, area, age
0 # blocks
1
1 1 1 1 1
0 # one natural mortality
1 # von Bertalanffy growth
1 # age of the first length
999 # the second is the asymptote
-999
0
0 # sd added to length at age
0 # the spread is a CV
1 # maturity by length
1 # first mature age
1 # fecundity by weight
0 # hermaphroditism
1 # no offsets
# Parameters: bounds, value, prior, phase, and no variation with time
0.05 1 0.25 0 0 0 -1 0 0 0 0 0 0 0 # M
5 40 22 0 0 0 -1 0 0 0 0 0 0 0 # length at age 1
50 120 80 0 0 0 -1 0 0 0 0 0 0 0 # asymptotic length
0.05 1 0.25 0 0 0 -1 0 0 0 0 0 0 0 # k
0.01 0.5 0.1 0 0 0 -1 0 0 0 0 0 0 0 # CV of young fish
0.01 0.5 0.1 0 0 0 -1 0 0 0 0 0 0 0 # CV of old fish
0 1 0.00001 0 0 0 -1 0 0 0 0 0 0 0 # weight: a
2 4 3 0 0 0 -1 0 0 0 0 0 0 0 # weight: b
10 80 45 0 0 0 -1 0 0 0 0 0 0 0 # length at 50% maturity
-3 3 -0.25 0 0 0 -1 0 0 0 0 0 0 0 # slope of maturity
-3 3 1 0 0 0 -1 0 0 0 0 0 0 0 # eggs per kg
-3 3 0 0 0 0 -1 0 0 0 0 0 0 0 # their slope
0.1 10 1 0 0 0 -1 0 0 0 0 0 0 0 # cohort growth
0.01 0.99 0.5 0 0 0 -1 0 0 0 0 0 0 0 # share of females
0 0 0 0 0 0 0 0 0 0
3 # Beverton-Holt
0
0
5 15 10.5 0 0 0 1 0 0 0 0 0 0 0 # log R0
0.2 1 0.75 0 0 0 -1 0 0 0 0 0 0 0 # steepness
0 2 0.4 0 0 0 -1 0 0 0 0 0 0 0 # sigma R
-5 5 0 0 0 0 -1 0 0 0 0 0 0 0 # regime
0 1 0 0 0 0 -1 0 0 0 0 0 0 0 # autocorrelation
1 # recruitment deviations sum to zero
1995
2023
2 # their phase
0
0.2 # ballpark F
-2010
3 # hybrid F
3
4
2 1 0 0 0 0 # the survey has a catchability
-9999 0 0 0 0 0
-10 5 -1 0 0 0 1 0 0 0 0 0 0 0 # log catchability
1 0 0 0 # both select by length, logistically
1 0 0 0
0 0 0 0 # and not by age
0 0 0 0
10 80 38 0 0 0 2 0 0 0 0 0 0 0 # trawl: length at 50%
1 40 12 0 0 0 2 0 0 0 0 0 0 0 # trawl: from 50% to 95%
10 80 30 0 0 0 2 0 0 0 0 0 0 0 # survey: length at 50%
1 40 12 0 0 0 2 0 0 0 0 0 0 0 # survey: from 50% to 95%
0 # no 2D deviations
0 # no tags
-9999 1 0 # no variance adjustments
1
1
-9999 1 1 1 1 # no lambdas
0
999
