"""What Open-PSA calls each operation of an expression. The `steps` of a JSON model have the same names."""

from rbd.model.expressions.expression import OPERATIONS

_RENAMED = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow", "ln": "log"}

OPERATION_NAMES = {op: _RENAMED.get(op, op) for op in OPERATIONS if op != "log2"}
OPERATIONS_BY_NAME = {name: op for op, name in OPERATION_NAMES.items()}
