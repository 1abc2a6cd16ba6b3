"""The matrices of a MATPOWER case, read without running it.

A case is a MATLAB function, and some rescale their matrices after defining them. The readers
on PyPI skip such statements, which leaves loads in kW. This one follows the simple ones, and
refuses any other that could change a value in use.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from dalrap_ros.errors import InputError

_COLUMN_NAMES = {
    'bus': 'BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN',
    'gen': 'GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN',
    'gencost': 'MODEL STARTUP SHUTDOWN NCOST COST',
}
COLUMNS = {word: i for words in _COLUMN_NAMES.values() for i, word in enumerate(words.split())}
_UNUSED = {'bus': {3, *range(5, 17)}, 'gen': {1, 2, 3, 4, 5, 6, *range(10, 25)}, 'gencost': {1, 2}}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_NOISE = re.compile(r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*"|[%#].*|\.\.\..*\n""")
_BLOCK_COMMENT = re.compile(r'^[ \t]*%\{[ \t]*$(?s:.*?)(^[ \t]*%\}[ \t]*$|\Z)', re.MULTILINE)
_CONTINUED = '\v'  # stands for a line end that does not end a row
_RESCALE = re.compile(r'(\w+)\(:,([^()]+)\)=(?:\w+\.)?\1\(:,\2\)\.?([*/])([\w.]+|\([^()]*\))')


@dataclass
class Matrix:
    """Rows of cells. A cell is turned into a number only if it is asked for."""

    name: str
    rows: list[list[str]]
    lines: list[int]
    rescaled: list[tuple[int, str, float]] = field(default_factory=list)

    def value(self, row: int, column: int | str) -> float:
        """Return one cell, by the index or MATPOWER's name of its column."""
        index = COLUMNS[column] if isinstance(column, str) else column
        cells, where = self.rows[row], f'line {self.lines[row]}: {self.name}'
        if index >= len(cells):
            raise InputError(
                f'{where} has {len(cells)} columns, too few to hold column {index + 1}'
            )
        value = _evaluate(cells[index], {})
        if math.isnan(value):
            raise InputError(f'{where}: expected a number, got {cells[index][:40]!r}')
        for changed, sign, factor in self.rescaled:
            if changed == index:
                value = value * factor if sign == '*' else value / factor
        return value


def read_matrices(text: str) -> dict[str, Matrix]:
    """Return bus, gen and gencost, as far as the case defines them."""
    matrices: dict[str, Matrix] = {}
    scalars: dict[str, float] = {}
    skipping: list[bool] = []  # for each open `if`
    for line, statement in _statements(text):
        word = re.split(r'\W', statement[:20], maxsplit=1)[0]
        if word == 'if' and not math.isnan(truth := _evaluate(statement[2:], scalars)):
            skipping.append(not truth)
        elif word in ('if', 'else', 'elseif', 'for', 'while', 'switch', 'try'):
            raise _refusal(line, statement)
        elif word in ('end', 'endif', 'endfunction'):
            del skipping[-1:]
        elif any(skipping) or word in ('function', 'define_constants'):
            continue
        elif word == 'return':
            break
        else:
            _assign(line, statement, matrices, scalars)
    return matrices


def _assign(
    line: int, statement: str, matrices: dict[str, Matrix], scalars: dict[str, float]
) -> None:
    target, equals, value = (part.strip() for part in statement.partition('='))
    if re.fullmatch(r'idx_\w+', value):
        return
    if not equals or not (match := re.fullmatch(r'(\w+\.)?(\w+)\s*([({.].*)?', target, re.DOTALL)):
        raise _refusal(line, statement)
    struct, name, index = match.groups()
    if name not in _COLUMN_NAMES:
        if not struct and (name == 'mpc' or name in COLUMNS):
            raise _refusal(line, statement)
        scalars[f'{struct or ""}{name}'] = math.nan if index else _evaluate(value, scalars)
    elif not index and re.fullmatch(r'\[[^\[\]]*\]', value):
        matrices[name] = _matrix(name, line, statement)
    elif not (index and name in matrices and _edit(matrices[name], index, value, scalars)):
        raise _refusal(line, statement)


def _edit(matrix: Matrix, index: str, value: str, scalars: dict[str, float]) -> bool:
    """Apply `matrix index = value` if it is harmless or a plain rescaling, and say if it was."""
    if not (match := re.fullmatch(r'\([^,]+,\s*\[?([\w\s,]+)\]?\s*\)', index)) or '[]' in value:
        return False
    words = re.findall(r'\w+', match[1])
    columns = [int(word) - 1 if word.isdecimal() else COLUMNS.get(word, -1) for word in words]
    if _UNUSED[matrix.name].issuperset(columns):
        return True
    rescale = _RESCALE.fullmatch(re.sub(r'\s', '', f'{matrix.name}{index}={value}'))
    if rescale is None or -1 in columns or not abs(factor := _evaluate(rescale[4], scalars)) > 0:
        return False
    matrix.rescaled += [(column, rescale[3], factor) for column in set(columns)]
    return True


def _refusal(line: int, statement: str) -> InputError:
    shown = ' '.join(statement[:200].split())[:70]
    return InputError(
        f'line {line}: cannot follow the statement {shown!r} without running it; '
        "load the case in MATPOWER and write it out with 'savecase'"
    )


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Yield each statement and its first line, without comments or the content of strings."""
    text = _BLOCK_COMMENT.sub(lambda match: '\n' * match[0].count('\n'), text)
    text = (
        _NOISE.sub(lambda m: {'%': '', '#': '', '.': _CONTINUED}.get(m[0][0], "''"), text) + '\n'
    )
    depth, start, line = 0, 0, 1
    for match in re.finditer(r'[\[\](){};,\n]', text):
        depth += (match[0] in '[({') - (match[0] in '])}')
        if depth < 0:
            break
        if depth == 0 and match[0] in ';,\n':
            piece = text[start : match.end()]
            if statement := piece[:-1].strip():
                yield line, statement
            start, line = match.end(), line + piece.count('\n') + piece.count(_CONTINUED)
    if depth:
        raise InputError(f'line {line}: the brackets do not pair up; is the file cut short?')


def _matrix(name: str, line: int, statement: str) -> Matrix:
    matrix = Matrix(name, [], [])
    for text in statement[statement.index('[') + 1 : -1].split('\n'):
        for row in text.split(';'):
            if cells := row.replace(',', ' ').split():
                # Costs of different lengths are often left unpadded.
                if name != 'gencost' and matrix.rows and len(cells) != len(matrix.rows[0]):
                    raise InputError(
                        f'line {line}: {name} has {len(cells)} columns here, '
                        f'and {len(matrix.rows[0])} in its first row'
                    )
                matrix.rows.append(cells)
                matrix.lines.append(line)
        line += 1 + text.count(_CONTINUED)
    return matrix


def _evaluate(text: str, scalars: dict[str, float]) -> float:
    """Return the value of plain arithmetic, or NaN."""

    def value(node: Any) -> float:
        if isinstance(node, ast.BinOp):
            return _OPERATORS[type(node.op)](value(node.left), value(node.right))
        if isinstance(node, ast.UnaryOp):
            return _OPERATORS[type(node.op)](value(node.operand))
        word = ast.unparse(node)
        return float(word) if isinstance(node, ast.Constant) else scalars[word]

    try:
        return float(text)
    except ValueError:
        # MATLAB groups a^b^c from the left, and Python from the right.
        if not re.fullmatch(r'[\w\s.+\-*/^()]{1,200}', text) or text.count('^') > 1:
            return math.nan
    try:
        return value(ast.parse(text.strip().replace('^', '**'), mode='eval').body)
    except (SyntaxError, KeyError, ArithmeticError, TypeError, ValueError):
        return math.nan
