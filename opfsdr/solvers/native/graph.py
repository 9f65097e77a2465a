"""The fronts of any Newton system, from its own graph.

A block couples all its variables, and a multiplier those of its row. Each multiplier is eliminated
after them, so its pivot is negative and no pivoting is needed. Unknowns that are coupled to a large
share of all others go to the root, which is a bordered solve.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from opfsdr.arrays import Bools, Ints, as_ints, offsets
from opfsdr.conic.problem import PartialMatrix
from opfsdr.runtime.kernels import compiled
from opfsdr.solvers.native.elimination import Elimination
from opfsdr.solvers.native.form import BlockForm

WIDE = 32
"""A block with this many more variables than twice its rows is better off with its own."""
SECOND_TRY = 1.5e3
"""The fronts' cost for each unknown, above which a second ordering is cheap beside them."""


def wide_blocks(form: BlockForm) -> Bools:
    """Those of the general blocks whose Hessians would be large and of low rank."""
    orders = form.orders[: len(form.orders) - form.cliques]
    ends = form.F.indptr[offsets(orders**2)]
    wide = np.diff(ends) > WIDE + 2 * orders**2
    if wide.any():
        blocks = _incidence(ends, form.F.indices[: ends[-1]], len(form.c))
        wide = np.diff(blocks.indptr) > WIDE + 2 * orders**2
    return wide


def order_by_graph(form: BlockForm, matrix: PartialMatrix) -> Elimination:
    """Both parts of an entry of W are one node, and so are rows that hold the same nodes."""
    variable_node, is_entry = _variable_nodes(len(form.c), matrix)
    first_row = len(is_entry)
    rows = _incidence(form.A.indptr, variable_node[form.A.indices], first_row)
    row_node = _row_nodes(rows)
    node = np.concatenate([variable_node, first_row + row_node])
    weight = np.bincount(node)

    ends = form.F.indptr[offsets(form.orders**2)]
    blocks = _incidence(ends, variable_node[form.F.indices], len(weight))
    links = sp.csr_array(
        (rows.data, (np.repeat(row_node, np.diff(rows.indptr)), rows.indices)),
        shape=(len(weight) - first_row, first_row),
    ).tocoo()
    pairs = np.column_stack([links.col, first_row + links.row]).ravel()
    elements = sp.vstack(
        [
            blocks[np.diff(blocks.indptr) > 1],
            _incidence(np.arange(0, len(pairs) + 1, 2), pairs, len(weight)),
        ],
        format="csr",
    )
    bordered = _bordered(elements, links)
    elements.data[bordered[elements.indices]] = 0
    elements.eliminate_zeros()
    graph = weight * ~bordered, as_ints(elements.indptr), as_ints(elements.indices), first_row
    orderings = [compiled.order_hypergraph(*graph, np.zeros_like(weight))]
    dear = orderings[0][-1] > SECOND_TRY * len(node)
    if dear and (stage := _stages(elements, links, is_entry)).any():
        orderings.append(compiled.order_hypergraph(*graph, stage))
    front, step, parent, _ = min(orderings, key=lambda ordering: ordering[-1])
    within = np.where(np.arange(len(weight)) < first_row, step, step + len(weight) + 1)
    return Elimination.of(front[node], within[node], len(form.c), parent, on_cliques=False)


def _incidence(indptr: Ints, members: Ints, count: int) -> sp.csr_array:
    """A row for each group of members, sorted and without repeats."""
    entries = np.ones(len(members), dtype=bool), members, indptr
    matrix = sp.csr_array(entries, shape=(len(indptr) - 1, count), copy=True)
    matrix.sum_duplicates()
    return matrix


def _variable_nodes(size: int, matrix: PartialMatrix) -> tuple[Ints, Bools]:
    """Each variable's node, and the nodes that are entries of W."""
    leader, is_entry = np.arange(size), np.zeros(size, dtype=bool)
    leader[matrix.variable] = np.minimum(matrix.variable, matrix.find(matrix.column, matrix.row))
    is_entry[matrix.variable] = True
    leads = leader == np.arange(size)
    return (np.cumsum(leads) - 1)[leader], is_entry[leads]


def _row_nodes(rows: sp.csr_array) -> Ints:
    """Rows are told apart by a hash. Two that it confused would only be ordered less well."""
    key = rows @ np.random.default_rng(0).random(rows.shape[1])
    _, first, inverse = np.unique(key, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def _bordered(elements: sp.csr_array, links: sp.coo_array) -> Bools:
    """The nodes that lie in very many elements, and the rows that hold no other."""
    nodes, (rows, first_row) = elements.shape[1], links.shape
    bordered = np.bincount(elements.indices, minlength=nodes) > 50 + 5 * np.sqrt(nodes)
    bordered[first_row:] |= np.bincount(links.row, ~bordered[links.col], rows) == 0
    return bordered


def _stages(elements: sp.csr_array, links: sp.coo_array, is_entry: Bools) -> Ints:
    """Holds back the scalars that join separate parts of W, and frees them a part at a time.

    Greedy elimination takes them first, and so ties the periods of a schedule into one dense
    front. The first part comes last, since the other states of a network are all tied to it.
    """
    on_entries = np.bincount(links.row, is_entry[links.col], links.shape[0]) > 0
    inner = np.concatenate([is_entry, on_entries])
    part, group = _components(elements, inner), _components(elements, ~inner)
    touches = on_entries[links.row] & ~is_entry[links.col]
    scalar, touched = links.col[touches], part[len(is_entry) + links.row[touches]]
    pairs = np.unique(np.column_stack([group[scalar], touched]), axis=0)
    joins = np.bincount(pairs[:, 0])[group[scalar]] > 1
    stage = np.zeros(len(inner), dtype=np.int64)
    stage[scalar[joins]] = 1 + np.unique(-touched[joins], return_inverse=True)[1]
    return stage


def _components(elements: sp.csr_array, among: Bools) -> Ints:
    """Labels of the connected components that these nodes form by themselves."""
    held = elements[:, np.flatnonzero(among)]
    label = np.zeros(len(among), dtype=np.int64)
    both = sp.block_array([[None, held.T], [held, None]])
    label[among] = connected_components(both, directed=False)[1][: held.shape[1]]
    return label
