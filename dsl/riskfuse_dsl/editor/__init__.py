"""The language server.

`server` speaks the protocol, in the `positions` that editors count. `checking` finds faults. `completion` and
`pointing` answer from a text's `structure`, the `names` that it declares, and the `functions` that it may call.
"""
