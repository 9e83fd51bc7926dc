"""The readers on the layouts of further programs, and on rows that look like text or like a heading."""

import pytest

from tests.simulator.test_native_output import as_id

HSPICE_MEASUREMENTS = """\
$DATA1 SOURCE='HSPICE' PARAM_COUNT=1
.TITLE 'buffer'
 width        rise         fall
 gain         temper       alter#
  1.0e-06      4.0e-11      5.0e-11
  12.5         25.0        1
  2.0e-06      failed       3.0e-11
  14.5         25.0        1
"""
HSPICE_LISTING = " delay=  12.5000p\n swing= 120.0000m\n swing=   1.2000\n"
QPROP = """\
#  V(m/s)    rpm      T(N)
#   5.000   9000.    3.250
#
#  radius   chord       Cl
   0.0200  0.0170    1.200
   0.0300  0.0180    1.100
"""
ABAQUS_MODES = """\
 MODE NO      EIGENVALUE              FREQUENCY         GENERALIZED MASS
                             (RAD/TIME)   (CYCLES/TIME)

       1       3.94784E+05     628.32         100.00         1.0000
       2       1.57914E+06     1256.6         200.00         1.0000
"""
NEC_INPUT = """\
  TAG        IMPEDANCE (OHMS)        POWER
  No:      REAL      IMAGINARY     (WATTS)
    1   7.3000E+01  4.2000E+01  5.0000E-03
"""
ANSYS_PAGE = " *** NODAL LISTING ***\n LOAD STEP=     {}\n\n    NODE      UY\n{:8d}  {:.3f}\n{:8d}  1.000\n\n"
ANSYS_PARAMETERS = " NAME     VALUE        TYPE  DIMENSIONS\n SMAX     123.5       SCALAR\n"
MCNP = """\
fluctuation charts

          tally      4       tally     14
   nps      mean     vov     mean     vov
  8000   5.2E-04  0.0300  1.2E-03  0.0200
"""
CEA = """\
          CHAMBER   THROAT
 Pinf/P    1.0000   1.7400
 RHO     2.4097 0 1.4864 0
 GAMMAs    1.1400   1.1500
"""
VASP = "       N       E            dE\nDAV:   1     0.42E+02    0.42E+02\n"
CVXOPT = "     pcost       dcost\n 0:  2.6000e+00 -7.0000e-01\n 1:  2.5000e+00  2.4000e+00\n"
SUMMARY = "name        value\nmass          1.0\nMax stress    5.0\nTotal cost    7.0\nspan          3.0\n"
PARTS = "name,mass,cost\nwing,1,10\ntail,2,20\n"
OTHER_PARTS = PARTS + "part,area,span\nwing,30,3\n"


@pytest.mark.parametrize(
    ("text", "reader", "value"),
    [
        (HSPICE_MEASUREMENTS, {"column": "fall"}, 3e-11),
        (HSPICE_MEASUREMENTS, {"column": "gain", "take": "mean"}, 13.5),
        (HSPICE_MEASUREMENTS, {"column": "rise", "where": {"width": 1e-6}}, 4e-11),
        (HSPICE_MEASUREMENTS, {"column": 1}, 14.5),
        (HSPICE_LISTING, {"key": "swing"}, 1.2),
        ("span = 12.5m\nchord = 1.5m\n", {"key": "span"}, 12.5),
        ("x y\n1 2.5m\n2 1.5m\n", {"column": "y", "take": "max"}, 2.5),
        (QPROP, {"column": "Cl"}, 1.1),
        ("# x y\n# 1 2.5\n2 3.5\n", {"column": "y"}, 3.5),
        (ABAQUS_MODES, {"column": "CYCLES/TIME", "take": "first"}, 100),
        (NEC_INPUT, {"column": "IMPEDANCE IMAGINARY"}, 42),
        (
            ANSYS_PAGE.format(1, 1, 9, 2) + ANSYS_PAGE.format(1, 70, 3, 71),
            {"after": "NODAL LISTING", "column": "UY", "take": "max"},
            9,
        ),
        (
            ANSYS_PAGE.format(1, 1, 9, 2) + ANSYS_PAGE.format(2, 70, 3, 71),
            {"after": "NODAL LISTING", "column": "UY", "take": "max"},
            3,
        ),
        (CEA, {"column": "THROAT", "where": {1: "GAMMAs"}}, 1.15),
        (CVXOPT, {"column": "pcost"}, 2.5),
        ("i a b\n0 1 1\n1 2 3\n2: 4 2\n", {"column": "a"}, 4),
        ("0: 12\n1: 13\nresults\n1 2 3\n", {"column": 2}, 2),
        (SUMMARY, {"column": "value"}, 3),
        (SUMMARY, {"column": "value", "take": "max"}, 5),
        (SUMMARY, {"column": "value", "where": {"name": "Total cost"}}, 7),
        ("part y\nwing 7\ntail 1\nTotal time 12\n", {"column": "y"}, 1),
        (PARTS + "name,cost,mass\nwing,30,3\n", {"column": "mass"}, 3),
        (PARTS + "name,area,span\nwing,failed,3\ntail,40,4\n", {"column": "mass"}, 2),
        (OTHER_PARTS, {"column": "area"}, 30),
        (OTHER_PARTS, {"column": "mass", "take": "first"}, 1),
        ("part,y\nwing,7\ntail,no convergence\nfin,3\n", {"column": 2}, 3),
        ("it,y,note\n1,5,ok\n2,9,see:\n3,4,page 3\n", {"column": "y", "take": "sum"}, 18),
        ("it status y\n1 warning 9\n2 ok 4\n", {"column": "y", "take": "max"}, 9),
        ("part,y\nwarning light,9\ntail,4\n", {"column": "y", "take": "max"}, 9),
        ("it y\n0 6\n1 5\n2 4 # note: 2 tries\n", {"column": "y"}, 4),
        ("case y\nload 3\n", {"column": "y"}, 3),
        ("quantity value\nLoad 3\nAngle 5\n\nx z\n1 2\n", {"column": "value", "take": "sum"}, 8),
        ("Results\nFrequency 5.5\nDone\n", {"after": "Results", "column": 2}, 5.5),
        ("x y\n1 5\n2 6\nWarning: slow\n90 9\nSome more text.\n0.5 1\n", {"column": "y", "take": "first"}, 5),
        (" thrust(N)  :   500.     power(W) :  0.16E+05\n", {"key": "thrust"}, 500),
        ("Number of Iterations....: 3\n", {"key": "Number of Iterations"}, 3),
        ("total mass . . . . = 12.5\n", {"key": "total mass"}, 12.5),
        ("y = 3\ny (kN) = 0.003\ny(2) = 7\n", {}, 3),
    ],
    ids=as_id,
)
def test_it_is_read_as_an_engineer_would(read, text, reader, value):
    assert read(text, **reader).value == pytest.approx(value, abs=0)


@pytest.mark.parametrize(
    ("text", "reader", "line", "cause"),
    [
        (HSPICE_MEASUREMENTS, {"column": "rise"}, 8, "`failed`"),
        (HSPICE_MEASUREMENTS + "  3.0e-06      1.0e-11\n", {"column": "width"}, 9, "a row has 2 cells"),
        (HSPICE_LISTING, {"key": "swing", "take": "min"}, 2, "`120.0000m`, whose letter may be a scale factor"),
        ("t v\n0. 1.8\n1.0n 900.0m\n", {"column": "v", "take": "min"}, 3, "may be a scale factor"),
        (QPROP, {"column": "T(N)"}, 2, "starts with `#`"),
        (ABAQUS_MODES, {"column": "FREQUENCY"}, 1, "columns 3 and 4 are all headed"),
        (NEC_INPUT, {"column": "IMPEDANCE"}, 2, "columns 2 and 3 are all headed"),
        (MCNP, {"after": "fluctuation charts", "column": 2}, 3, "a table follows"),
        (CEA, {"column": "THROAT", "where": {1: "RHO"}}, 3, "a row has 5 cells"),
        (ANSYS_PARAMETERS, {"column": "VALUE"}, 1, "no row fits its heading"),
        (VASP, {"column": "dE"}, 2, "starts with `DAV:`"),
        (OTHER_PARTS, {"column": "mass"}, 4, "another table's heading"),
        (OTHER_PARTS, {"column": 2, "take": "max", "blocks": "all"}, 4, "another table's heading"),
        ("part y\nwing 7\ntail crashed\n", {"column": "y"}, 3, "`crashed`"),
        ("name   y    z\nmass   3.0  0.3\nwing:  9.0  0.3\nspan   1.0  0.2\n", {"column": 3}, 4, "follow other text"),
        ("x y\n1 5\n2 6\nx y\n1.5 1\n2.5 2\n", {"column": "y", "take": "max"}, 5, "left from an earlier run"),
        ("n u\nTime 1\n", {"column": "u"}, 1, "no rows"),
        ("time 1\nn u\n", {"column": 2}, None, "no rows"),
        ("max y = 3\ny (N) = 1\n", {}, 2, "both `max y` and `y (N)`"),
        ("y(2) = 7\n", {}, None, "there is no `y = ...`"),
    ],
    ids=as_id,
)
def test_what_is_in_doubt_is_refused_with_its_line(refusal, text, reader, line, cause):
    error = refusal(text, **reader)
    assert cause in str(error)
    assert error.line == line
