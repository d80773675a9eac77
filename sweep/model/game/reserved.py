"""Names that a parameter cannot take, since results and conditions already use them.

These are the names of format 1. A later name is refused only in a job that uses its feature.
"""

_DATASETS_AND_AXES = """
    action action_frequency basin basin_undecided chunk_digest chunk_id condition config
    efficient_condition epsilon focal game monomial opponent pair_payoff phase phase_efficient
    phase_ess phase_id phase_points phase_region region self_payoff simplex_corner simplex_orbit
    simplex_orbit_id simplex_start simplex_start_id simplex_step simplex_strategy simplex_winner
    strategy strategy_name
"""
_KEYWORDS = "and or true false opponents ess efficient"

RESERVED_NAMES = frozenset((_DATASETS_AND_AXES + _KEYWORDS).split())
