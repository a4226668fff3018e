"""Executes the little Structured Text that deploy/plc uses, from blark's syntax tree.

It shows that the logic is right. It checks no types, so it does not show that a vendor's compiler agrees.
An undeclared name is a KeyError, and a construct that it does not know is an AssertionError.
"""

import operator

from blark import transform as st

_OPERATORS = {
    "AND": operator.and_,
    "OR": operator.or_,
    "MOD": operator.mod,
    "+": operator.add,
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
}


class RisingEdge:
    def __init__(self):
        self.values = {"CLK": False, "Q": False}
        self._before = False

    def call(self, now):
        self.values["Q"], self._before = self.values["CLK"] and not self._before, self.values["CLK"]


class OnDelay:
    def __init__(self):
        self.values = {"IN": False, "PT": 0.0, "Q": False}
        self._since = None

    def call(self, now):
        if not self.values["IN"]:
            self._since = None
        elif self._since is None:
            self._since = now
        self.values["Q"] = self._since is not None and now - self._since >= self.values["PT"]


class Unit:
    """An instance of a function block or a program. `library` holds the function blocks that it may use."""

    def __init__(self, tree, library=(), shared=()):
        self._body, self.values = tree.body, {}
        makers = dict.fromkeys(("BOOL", "INT", "UINT", "UDINT", "WORD", "TIME"), int)
        makers |= {"R_TRIG": RisingEdge, "TON": OnDelay}
        makers |= {block.name: lambda block=block: Unit(block) for block in library}
        for section in (*shared, *tree.declarations):
            for item in section.items:
                name, kind, initial = describe(item)
                assert name.lower() not in map(str.lower, self.values), f"{name} is declared twice"
                self.values[name] = self._value(initial) if initial else makers[kind]()

    def __getitem__(self, name):
        return self.values[name]

    def call(self, now):
        self._run(self._body, now)

    def _run(self, body, now):
        for statement in body.statements:
            match statement:
                case st.AssignmentStatement(variables=[st.SimpleVariable(name=name)]):
                    assign(self, name, self._value(statement.expression))
                case st.FunctionCallStatement():
                    instance = self._value(statement.name)
                    for parameter in statement.parameters:
                        assign(instance, parameter.name.name, self._value(parameter.value))
                    instance.call(now)
                case st.IfStatement():
                    holding = (c for c in (statement, *statement.else_ifs) if self._value(c.if_expression))
                    if taken := next(holding, statement.else_clause):
                        self._run(taken.statements, now)
                case _:
                    raise AssertionError(f"cannot execute {statement}")

    def _value(self, node):
        match node:
            case st.MultiElementVariable(elements=[st.FieldSelector(field=field)]):
                return self._value(node.name).values[field.name]
            case st.SimpleVariable():
                return self.values[node.name]
            case st.Boolean():
                return str(node).upper() == "TRUE"
            case st.Integer():
                return int(node.value, node.base)
            case st.Duration(days=None, hours=None, minutes=None):
                return float(node.seconds or 0) + float(node.milliseconds or 0) / 1000
            case st.ParenthesizedExpression():
                return self._value(node.expr)
            case st.UnaryOperation(op="NOT"):
                return not self._value(node.expr)
            case st.BinaryOperation():
                return _OPERATORS[node.op](self._value(node.left), self._value(node.right))
            case st.FunctionCall(name=st.SimpleVariable(name="BOOL_TO_WORD"), parameters=[parameter]):
                return int(self._value(parameter.value))
        raise AssertionError(f"cannot evaluate {node}")


def describe(declaration):
    """Name, type and initial value. blark gives globals and locals different classes."""
    (variable,), init = declaration.variables, declaration.init
    name = variable if isinstance(variable, str) else variable.variable.name
    return str(name), str(init.spec.type), init.value


def assign(instance, name, value):
    if name not in instance.values:
        raise KeyError(name)
    instance.values[name] = value
