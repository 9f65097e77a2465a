"""The Conic Benchmark Format, version 3."""

from pathlib import Path

import numpy as np

from opfsdr.conic.problem import ConeLP
from opfsdr.conic.triplets import scalar_count, split_columns
from opfsdr.export.text import cost_formula, write_entries


def write_cbf(path: Path, problem: ConeLP) -> None:
    p, cones = problem, problem.cones
    linear = {"F": len(p.c) - len(p.h), "L+": cones.nonnegative}
    domains = [f"{name} {count}" for name, count in linear.items() if count]
    domains += map("Q {}".format, cones.second_order.tolist())
    c, C = split_columns(p, p.c)
    A, F = split_columns(p, p.A)
    nonzero = np.flatnonzero(p.b)
    structure = {
        "VER": ["3"],
        "OBJSENSE": ["MIN"],
        "PSDVAR": len(cones.symmetric) and [len(cones.symmetric), *cones.symmetric.tolist()],
        "VAR": domains and [f"{scalar_count(p)} {len(domains)}", *domains],
        "CON": len(p.b) and [f"{len(p.b)} 1", f"L= {len(p.b)}"],
    }
    data = {
        "OBJFCOORD": C[1:],
        "OBJACOORD": (c.col, c.data),
        "FCOORD": F,
        "ACOORD": (A.row, A.col, A.data),
        "BCOORD": (nonzero, -p.b[nonzero]),
    }
    with open(path, "w", encoding="ascii", newline="\n") as file:
        file.write(f"# {cost_formula(p.scale, p.constant)}\n")
        for keyword, lines in structure.items():
            if isinstance(lines, list) and lines:
                file.write("\n".join(["", keyword, *map(str, lines), ""]))
        for keyword, columns in data.items():
            if count := len(columns[0]):
                file.write(f"\n{keyword}\n{count}\n")
                write_entries(file, *columns)
