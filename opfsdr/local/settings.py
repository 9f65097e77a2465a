"""Ipopt's options. The rows are in per unit and the cost is scaled, so it need not scale them."""

from opfsdr.local.ipopt import Options

PLAIN: Options = {
    "tol": 1e-8,
    "constr_viol_tol": 1e-7,
    "acceptable_constr_viol_tol": 5e-7,
    "acceptable_iter": 5,
    "max_iter": 300,
    # The default of 1e-8 buys a cost visibly below a tight lower bound.
    "bound_relax_factor": 1e-10,
    "nlp_scaling_method": "none",
    "constr_mult_init_max": 0.0,
    "bound_push": 0.1,
    "bound_frac": 0.1,
    "bound_mult_init_val": 0.3,
    "barrier_tol_factor": 100.0,
    "fast_step_computation": "yes",
    # Test each step's curvature, not the inertia, whose correction crawls off a shallow saddle.
    "neg_curv_test_tol": 1e-12,
    # QAMD, with no matching and no scaling.
    "mumps_pivot_order": 6,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
}

CAREFUL: Options = {
    **PLAIN,
    "max_iter": 500,
    "mu_strategy": "adaptive",
    "neg_curv_test_tol": 0.0,
    "nlp_scaling_method": "gradient-based",
    "fast_step_computation": "no",
    "mumps_permuting_scaling": 7,
    "mumps_scaling": 77,
    "bound_relax_factor": 1e-8,
}
"""After the other runs have failed."""
