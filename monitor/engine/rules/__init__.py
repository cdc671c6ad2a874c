"""The rules, one to a file, and what lies between a trigger and its hold.

`price_move`, `emini_limit`, `market_decline`, `price_limits` and `underlying` state CFE's rules.
`rulebook` passes the market's data to them, and `holds` makes every decision.
"""
