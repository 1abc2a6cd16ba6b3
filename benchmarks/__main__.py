"""Run the benchmarks: python -m benchmarks [NAME ...] [SCENARIO ...]."""

import argparse
from importlib import import_module

NAMES = (
    'steps',
    'scale',
    'agent',
    'fleet',
    'tracking',
    'faults',
    'switching',
    'boxes',
    'chargers',
)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument('words', nargs='*', help=f'any of {", ".join(NAMES)}; scenarios for steps')
words = parser.parse_args().words
for name in [word for word in words if word in NAMES] or NAMES:
    module = import_module(f'benchmarks.{name}')
    print(f'\n{module.__doc__.splitlines()[0]}\n', flush=True)
    module.main(*[word for word in words if word not in NAMES and name == 'steps'])
