"""The columns of MATPOWER's tables, counted from zero. Units are MW, MVAr, degrees and per unit."""

from enum import IntEnum


class Bus(IntEnum):
    ID = 0
    TYPE = 1
    PD = 2
    QD = 3
    GS = 4
    BS = 5
    AREA = 6
    VM = 7
    VA = 8
    BASE_KV = 9
    ZONE = 10
    VMAX = 11
    VMIN = 12


class BusType(IntEnum):
    PQ = 1
    PV = 2
    REFERENCE = 3
    ISOLATED = 4


class Gen(IntEnum):
    BUS = 0
    PG = 1
    QG = 2
    QMAX = 3
    QMIN = 4
    VG = 5
    MBASE = 6
    STATUS = 7
    PMAX = 8
    PMIN = 9
    PC1 = 10
    PC2 = 11
    QC1MIN = 12
    QC1MAX = 13
    QC2MIN = 14
    QC2MAX = 15
    RAMP_AGC = 16
    RAMP_10 = 17
    RAMP_30 = 18
    RAMP_Q = 19
    APF = 20


class Branch(IntEnum):
    FROM = 0
    TO = 1
    R = 2
    X = 3
    B = 4
    RATE_A = 5
    RATE_B = 6
    RATE_C = 7
    TAP = 8
    SHIFT = 9
    STATUS = 10
    ANGMIN = 11
    ANGMAX = 12


class BranchExtra(IntEnum):
    """What pandapower adds: conductance, and what the to end has beyond the from end."""

    R_ASYM = 0
    X_ASYM = 1
    G = 2
    G_ASYM = 3
    B_ASYM = 4


class Cost(IntEnum):
    MODEL = 0
    STARTUP = 1
    SHUTDOWN = 2
    COUNT = 3
    DATA = 4


class CostModel(IntEnum):
    PIECEWISE = 1
    POLYNOMIAL = 2


class DcLine(IntEnum):
    FROM = 0
    TO = 1
    STATUS = 2
    PF = 3
    PT = 4
    QF = 5
    QT = 6
    VF = 7
    VT = 8
    PMIN = 9
    PMAX = 10
    QMINF = 11
    QMAXF = 12
    QMINT = 13
    QMAXT = 14
    LOSS0 = 15
    LOSS1 = 16


class Storage(IntEnum):
    """PowerModels' table. Energy is in MWh, and r and x are per unit."""

    BUS = 0
    PS = 1
    QS = 2
    ENERGY = 3
    ENERGY_RATING = 4
    CHARGE_RATING = 5
    DISCHARGE_RATING = 6
    CHARGE_EFFICIENCY = 7
    DISCHARGE_EFFICIENCY = 8
    THERMAL_RATING = 9
    QMIN = 10
    QMAX = 11
    R = 12
    X = 13
    P_LOSS = 14
    Q_LOSS = 15
    STATUS = 16
