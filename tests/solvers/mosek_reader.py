"""Read a problem out of a MOSEK task and solve it with Clarabel, without any code of opfsdr."""

import clarabel
import mosek
import numpy as np
import scipy.sparse as sp

ITR = mosek.soltype.itr


class Reading:
    """Columns are the scalars, then each block's lower triangle by rows, off-diagonals times √2."""

    def __init__(self, task):
        self.task, self.scalars = task, task.getnumvar()
        self.orders = np.array([task.getdimbarvarj(j) for j in range(task.getnumbarvar())], int)
        self.start = self.scalars + np.r_[0, np.cumsum(self.orders * (self.orders + 1) // 2)]
        self.size, self.rows = int(self.start[-1]), task.getnumcon()
        assert task.getobjsense() == mosek.objsense.minimize

        count, *terms = task.getbarcblocktriplet()
        self.c = self._blocks(1, count, np.zeros(count), *terms).toarray()[0]
        self.c[: self.scalars] = task.getc()
        A = self._scalars(self.rows, *task.getatrip())
        A += self._blocks(self.rows, *task.getbarablocktriplet())
        keys, b, _ = task.getconboundslice(0, self.rows)
        assert all(key == mosek.boundkey.fx for key in keys)

        keys, lower, _ = task.getvarboundslice(0, self.scalars)
        assert all(key in (mosek.boundkey.fr, mosek.boundkey.lo) for key in keys)
        self.signed = np.flatnonzero([key == mosek.boundkey.lo for key in keys])
        assert not np.asarray(lower)[self.signed].any()

        self.conic = task.getaccntot()
        F = self._scalars(self.conic, *task.getaccftrip())
        F += self._blocks(self.conic, *task.getaccbarfblocktriplet())
        g = np.asarray(task.getaccgvector()) - np.concatenate(
            [[], *(task.getaccb(k) for k in range(task.getnumacc()))]
        )
        kinds = {
            int(mosek.domaintype.rzero): clarabel.ZeroConeT,
            int(mosek.domaintype.rplus): clarabel.NonnegativeConeT,
            int(mosek.domaintype.quadratic_cone): clarabel.SecondOrderConeT,
        }
        domains = [task.getaccdomain(k) for k in range(task.getnumacc())]
        self.cones = [
            clarabel.ZeroConeT(self.rows),
            clarabel.NonnegativeConeT(len(self.signed)),
            *(kinds[int(task.getdomaintype(d))](task.getdomainn(d)) for d in domains),
            *map(clarabel.PSDTriangleConeT, self.orders),
        ]
        identity = sp.eye_array(self.size, format="csr")
        self.A, self.F = A, F
        self.matrix = sp.vstack([A, -identity[self.signed], -F, -identity[self.scalars :]])
        self.side = np.r_[b, np.zeros(len(self.signed)), g, np.zeros(self.size - self.scalars)]

    def _scalars(self, rows, i, j, values):
        places = np.array(i, int), np.array(j, int)
        return sp.csr_array((np.array(values, float), places), shape=(rows, self.size))

    def _blocks(self, rows, count, *terms):
        row, block, i, j = (np.array(v, int)[:count] for v in terms[:4])
        values = np.array(terms[4])[:count] * np.where(i == j, 1, np.sqrt(2))
        return self._scalars(rows, row, self.start[block] + i * (i + 1) // 2 + j, values)

    def solve(self, iterations=200):
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.max_iter = False, 1, iterations
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
        data = sp.csc_matrix((self.size, self.size)), self.c, sp.csc_matrix(self.matrix), self.side
        return clarabel.DefaultSolver(*data, self.cones, settings).solve()

    def put(self, found):
        """Store Clarabel's solution as MOSEK's own, in the signs of MOSEK's dual problem."""
        task, x = self.task, np.array(found.x)
        ends = np.cumsum([self.rows, len(self.signed), self.conic])
        y, signs, doty, blocks = np.split(np.array(found.z), ends)
        slx, none = np.zeros(self.scalars), np.zeros(self.scalars)
        slx[self.signed] = signs
        keys = [[mosek.stakey.supbas] * count for count in (self.rows, self.scalars)]
        duals = -y, np.maximum(-y, 0), np.maximum(y, 0), slx, none, none, doty
        task.putsolutionnew(ITR, *keys, [], self.A @ x, x[: self.scalars], *duals)
        for block, r in enumerate(self.orders):
            j, i = np.triu_indices(r)
            at, factor = self.start[block] + i * (i + 1) // 2 + j, np.where(i == j, 1, np.sqrt(0.5))
            task.putbarxj(ITR, block, x[at] * factor)
            task.putbarsj(ITR, block, blocks[at - self.scalars] * factor)
