"""Every kind of alert, with what the Help Desk should do about it."""

_DISPOSE = "then record a disposition."
_CHECK_ORDER = f"Check whether the venue refused the order, {_DISPOSE}"
_CHECK_TRADE = f"Review the trade for a bust or an adjustment, {_DISPOSE}"

FINDING_STEPS = {
    "allocation": f"Compare the fills with the order book's priority, {_DISPOSE}",
    "block_trade": f"Check the block's terms with the reporting firm, {_DISPOSE}",
    "expired_contract": f"Check the symbol and whether the venue accepted it, {_DISPOSE}",
    "market_order": _CHECK_ORDER,
    "no_bust_range": _CHECK_TRADE,
    "opening_price": f"Compare the opening price with the opening book, {_DISPOSE}",
    "order_after_cutoff": _CHECK_ORDER,
    "order_before_open": _CHECK_ORDER,
    "position_accountability": f"Pass the owner and position to compliance, {_DISPOSE}",
    "position_limit": f"Ask compliance whether the owner has an exemption, {_DISPOSE}",
    "price_limit": (
        "If the market is at its limit, tell the senior in charge, who decides whether to halt. "
        f"If an order or trade is beyond it, check what the venue did, {_DISPOSE}"
    ),
    "price_reasonability": _CHECK_ORDER,
    "tas_hours": f"Check the time of the TAS order or trade with the firm, {_DISPOSE}",
    "tas_price": f"Check the TAS differential with the firm, {_DISPOSE}",
    "trade_after_trigger": _CHECK_TRADE,
    "trade_while_halted": f"Check that the venue is halted. {_CHECK_TRADE}",
}
NEXT_STEPS = {
    **FINDING_STEPS,
    # Halts.
    "halt": (
        "Check that the venue has halted, and acknowledge. "
        "If the data behind it is wrong, call the senior in charge."
    ),
    "halt_proposed": "Have a senior confirm or decline before the deadline, or it halts by itself.",
    "release": "Keep the product halted: another rule still holds it.",
    "resume": "Check that the venue has reopened the product.",
    "resume_due": "Have a senior resume trading or extend the hold.",
    # The market.
    "decline_after_cutoff": "Tell the senior in charge. Only Level 3 can still halt today.",
    "emini_limit": "Have the senior in charge decide whether to halt VX.",
    "emini_paused": "Watch the E-mini. If the pause lasts, it is taken for a limit halt.",
    "late_trigger": (
        "No hold was placed. Check the prices, and have a senior decide whether to halt by hand."
    ),
    "near_trigger": "Watch the market, and make sure that a senior can be reached.",
    "other_emini_limit": "Check which E-mini is the primary. If ours is wrong, call a senior.",
    "venue_mismatch": "Call the venue's operations, and find out which status is right.",
    "waived_trigger": "Ask the senior in charge whether the waiver should stand.",
    # The data.
    "levels_mismatch": "Check the close and the published levels, and correct the wrong one.",
    "missing_reference": (
        "Enter the missing figure, or have its feed send it. Until then, watch that rule by hand."
    ),
    "old_input": "Ask the feed's operator why old data is being sent.",
    "rejected_input": "Give the reason to the feed's operator. Refused input decides nothing.",
    "stale_feed": "Watch that market on another screen, and call the feed's operator.",
    "surveillance_behind": "Halts are not affected. Tell the operator if findings stay late.",
    "surveillance_inline": "Ask the operator to let the surveillance worker write to Kafka.",
    "suspect_data": (
        "Check both figures against another source. Correct the reference price if it is wrong, "
        "and otherwise call the feed's operator."
    ),
    "unknown_hours": "Ask haltmon's operator to enter the hours from CFE's holiday notice.",
    # The desk.
    "command_refused": "Read why it was refused. Nothing changed, so send it again if need be.",
    "discretion": "Nothing, if you expected it. Otherwise call the person who did it.",
    "notice": "Pass it on to the Trading Privilege Holders whom it affects.",
    # The monitor.
    "archive_at_risk": "Call haltmon's operator, who must archive the day before then.",
    "archive_failed": "Halts are not affected. Tell haltmon's operator, and compliance.",
    "checkpoint_lost": "Check each hold and waiver with the venue, and call haltmon's operator.",
    "checkpoint_rebuilt": "Check the holds in force, and tell haltmon's operator.",
    "clock_ahead": "Ask haltmon's operator to check the hosts' clocks.",
    "configuration_changed": "Check with haltmon's operator that the change was meant.",
    "input_blocked": "Watch that market on another screen, and call haltmon's operator.",
    "input_lost": "Check the gap for a missed trigger, and call haltmon's operator.",
    "input_unreadable": "Watch that market on another screen, and call haltmon's operator.",
    "output_lost": "Check each hold with the venue, and call haltmon's operator and compliance.",
    "late_decision": "Check what the venue did meanwhile, and review the trades of that time.",
    # About another alert. An escalation or a reminder carries that alert's step.
    "escalation": "Acknowledge the alert that it is about.",
    "reminder": "Check whether the alert's cause can be put right.",
    "flapping_ended": "Check that the venue's status agrees with the console's.",
}
OVERTAKEN = "A later decision has overtaken this. Check that the venue agrees with the console."
_GENERAL = "Read the evidence, and acknowledge. If the cause is unclear, call the senior in charge."


def next_step(kind: str) -> str:
    return NEXT_STEPS.get(kind, _GENERAL)
