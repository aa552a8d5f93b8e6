"""Step 4. Why an index may be off: named terms, and the one rule that makes an interval of them.

``budget`` has the terms and the rule. ``of_runs`` and ``of_inputs`` derive each term for a surrogate, and ``one_step``
gathers them, with the few constants of ``calibration``.
"""
