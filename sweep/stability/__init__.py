"""Which strategies are stable, and where.

| To find | See |
| --- | --- |
| The definitions, and the exact search for each resident's region | `search/` |
| The search as resumable tasks | `catalogue`, `tasks` |
| How each grid point gets its exact label | `labels` |
| What a result stores, and how `show` prints it | `datasets`, `stored`, `reporter`, `tables` |
| What `explain` does | `point_query`, `verdict`, `ranking`, `encounters`, `explanation` |
| Partners and rivals | `partner_and_rival`, `unbeatable` |
| What `verify` does | `verify`, `brute_force`, `brute_force_mixed` |
"""
