"""A small Stock Synthesis 3.30 model with two areas, two sexes and every kind of data."""

STARTER = "#V3.30.22\ndata.ss\ncontrol.ss\n0 # from ss3.par\n1\n1\n0\n0\n0.0001\n3.30\n"

DATA = """#V3.30.22
2001 # first year
2006 # last year
1 # seasons
12 # months
2
1 # spawning month
2 # sexes
8 # oldest age
2 # areas
3 # fleets
1 -1 1 1 0 trawl
1 -1 2 2 0 line
3 1 1 1 0 survey
-999 1 1 0 0.01
2001 1 1 40 0.01
2002 1 1 60 0.01
2002 1 1 5 0.01
2003 1 2 12 0.01
2005 1 1 30 0.01
-9999 0 0 0 0
1 1 0 0
2 1 0 0
3 0 0 0 # the survey counts fish
2001 7 3 100 0.2
2003 7 3 90 0.2
2005 7 3 85 0.25
-2006 7 3 1 0.2
-9999 1 1 1 1
0 # fleets with discards
0 # mean body size
2
2 4 90 # population bins
1
-1 0.0001 0 0 0 0 1
-1 0.0001 0 0 0 0 1
-1 0.0001 0 0 0 0 1
4
20 30 40 50
2002 7 1 3 0 40 1 5 9 15 2 3 4 1
2003 7 3 0 0 20 8 6 4 2 0 0 0 0
-9999 0 0 0 0 0 0 0 0 0 0 0 0 0
3 # age bins
1 2 3
1
-1 -1 -1 -1 -1 -1 -1 -1 -1
0.1 0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8
-1 0.0001 0 0 0 0 1
-1 0.0001 0 0 0 0 1
-1 0.0001 0 0 0 0 1
3 # the lengths of age samples are in cm
2002 7 1 0 0 1 -1 -1 30 5 10 15 0 0 0
2003 7 3 1 0 1 30 38 10 3 6 1 0 0 0
-9999 0 0 0 0 0 0 0 0 0 0 0 0 0 0
0 # mean size at age
0 # environment
0 # size frequencies
1 # tags
1
2
1
3
1 1 2002 1 999 0 3 500
1 2003 1 2 2
1 2005 1 1 4
0 # morphs
0 # selectivity priors
999
"""


def line(value, phase=-1, bounds=(-50, 200), prior=(0, 0, 0), varies="0 0 0 0 0 0 0"):
    """A long parameter line."""
    return " ".join(map(str, (*bounds, value, *prior, phase, varies)))


def lines(*values):
    """Fixed parameters."""
    return "\n".join(map(line, values))


TRAWL = f"{line(35, 2, (10, 80))} # trawl peak\n{line(10)} # trawl width"

CONTROL = f"""#V3.30.22
0 # wtatage.ss
1 # growth patterns
1 # platoons
3
1
2 # settlements
0
1 1 1 0
1 1 2 0
1 # movements
0 # first age that moves
1 1 1 2 2 5
1 # block patterns
1
2003 2004
1
1 1 1 1 1
0 # form of mortality
1 # growth model
0 # age of the first length
999
-999
0
0
0 # spread
1 # maturity
0 # first mature age
1 # fecundity
0 # hermaphroditism
2 # males are offsets
{line(0.3, 3, (0.05, 1), (-1.2, 0.4, 3))} # M
{lines(12, 70, 0.3, 0.12, 0.08, 1e-5, 3, 40, -0.25, 1, 0)}
{lines(0.1, 0, -0.2, 0, 0, 0, 1e-5, 3)}
{lines(0, 1, 1, -2, -9998, 0.5)}
0 0 0 0 0 0 0 0 0 0
3 # Beverton-Holt
0
0
{line(7, 1, (3, 15))} # R0
{lines(0.8, 0.5, 0, 0)}
1
2002
2005
2
0 # advanced
0.2
-2001
3
3
4
3 1 0 0 0 1
-9999 0 0 0 0 0
{line(0)} # q
1 0 0 0 # trawl by length
15 0 0 1
0 0 0 0
0 0 0 0
0 0 0 0
10 0 0 0 # survey by age
{TRAWL}
0 # 2D deviations
1
{lines(-10, -3, 2, 0, 2, 0, 0)}
4 1 0.5 # half the trawl's sample size
-9999 1 0
1
1
1 3 1 2 1 # twice the weight for the index
-9999 1 1 1 1
0
999
"""


def write_model(folder, data=(), control=(), starter=()):
    """Write the three files, with each (old, new) of the changes made once."""
    folder.mkdir(exist_ok=True)
    for name, text, changes in (
        ("starter", STARTER, starter),
        ("data", DATA, data),
        ("control", CONTROL, control),
    ):
        for old, new in changes:
            assert old in text, old
            text = text.replace(old, new, 1)
        (folder / f"{name}.ss").write_text(text)
    return folder
