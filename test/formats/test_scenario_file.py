"""Reading and writing scenarios."""

import dataclasses
import json
import random
import sys
from dataclasses import replace

import pytest
import yaml

import dalrap_ros as dr
from dalrap_ros.formats import scenario_reader as reader
from dalrap_ros.formats.scenario_writer import dump
from dalrap_ros.problem.costs import by_name as cost_types
from dalrap_ros.problem.network.graph import GRAPHS, Phase

from ..cases import random_fleet

GOOD = """\
demand: 600
unit: MW
agents:
  coal: {cost: {a: 0.001, b: 8}, min: 100, max: 600, label: Müller}
  oil: {cost: {type: linear, b: 9}, min: 0, max: 200}
  gas: {cost: {a: 0.002, b: 7}, min: 0, max: 50}
edges:
  - [coal, oil]
  - [oil, gas, 0.5]
"""
BARE = GOOD[: GOOD.index('edges')]
CAPPED = GOOD.replace('demand', 'cap')
BOMB = 'a0: &a0 [x, x, x, x, x, x, x, x, x]\n' + ''.join(
    f'a{i}: &a{i} [{", ".join([f"*a{i - 1}"] * 9)}]\n' for i in range(1, 12)
)


@pytest.mark.parametrize(
    ('old', 'new', 'message'),
    [
        ('demand', 'demnd', ":1: demnd: unknown key 'demnd'; did you mean 'demand'?"),
        ('max: 200', 'maxx: 200', ":5: agents.oil.maxx: unknown key 'maxx'; did you mean 'max'?"),
        ('  gas:', '  oil:', ":6: agents: duplicate key 'oil', first on line 5"),
        ('max: 200', 'max: 200, MAX: 3', "duplicate key 'max'"),
        ('[oil, gas', '[oil, gaz', ":9: edges[1]: unknown agent 'gaz'; did you mean 'gas'?"),
        ('  - [oil, gas, 0.5]\n', '', 'not connected; its 2 parts are [coal, oil], [gas]'),
        (GOOD[GOOD.index('edges:') :], '', "give 'edges', or 'graph: {type: ring}'"),
        ('[oil, gas', '[oil, oil', 'joined to itself'),
        ('[oil, gas', '[oil, coal', 'joined twice'),
        ('0.5]', '0]', 'must be above 0'),
        ('a: 0.001', 'a: -0.001', ':4: agents.coal.cost.a: the cost is not convex'),
        ('type: linear, b: 9', 'type: polynomial, coefficients: [1, -300, 0, 0]', 'not convex'),
        (
            'type: linear, b: 9',
            'type: piecewise_linear, points: [[0, 0], [1, 2], [2, 3]]',
            'not convex',
        ),
        ('type: linear, b: 9', 'type: logarithmic', 'needs a min above 0'),
        ('type: linear, b: 9', 'type: exponential, a: 1', "needs 'k'"),
        ('type: linear', 'type: linear, a: 1', "unknown key of a linear cost 'a'"),
        ('type: linear', 'type: os.system', 'unknown cost type'),
        ('min: 0, max: 200', 'min: 250, max: 200', ':5: agents.oil: min (250) is above max (200)'),
        ('600\n', '900\n', ":1: demand: 900 MW is outside the fleet's range, 100 to 850 MW"),
        ('b: 8', 'b: .nan', "agents.coal.cost.b: expected a number, got '.nan'"),
        ('600\n', 'inf\n', 'expected a finite number'),
        ('600\n', 'yes\n', 'expected a number'),
        ('600\n', '600,5\n', 'use a decimal point'),
        ('0.001', '0,001', 'use a decimal point'),
        ('a: 0.001', 'a:0.001', 'put a space after the colon'),
        ('max: 200', 'max: ', 'agents.oil.max: has no value'),
        ('gas', 'monitor', "the name 'monitor' belongs to the monitor"),
        ('gas', '2gas', "ROS cannot use the name '2gas'"),
        ('gas', 'gas-1', 'ROS cannot use the name'),
        ('unit: MW', 'version: 4', 'reads formats 1 to 3, not 4'),
        ('unit: MW', 'cap: 700', ":2: cap: give 'demand' or 'cap', not both"),
        ('demand: 600', 'cap: 90', 'cap: 90 is below the sum of the minima, 100'),
        ('demand: 600', 'cap: .nan', 'cap: expected a number'),
        (GOOD, CAPPED.replace('min: 0, max: 50', 'max: 50'), 'gas: needs a finite min under'),
        (GOOD, CAPPED + 'fallback: {cap: 601, after: 1}', 'fallback: 601 is above the cap'),
        (GOOD, CAPPED + 'fallback: {cap: 99, after: 1}', 'fallback: 99 is below the sum of'),
        (GOOD, CAPPED + 'fallback: {cap: 200, after: 0}', 'fallback.after: must be above 0'),
        (GOOD, CAPPED + 'fallback: {after: 2}', "'cap' is missing"),
        ('unit: MW', 'fallback: {cap: 200, after: 1}', "needs a 'cap'"),
        ('max: 200', 'max: 200, ramp: 0', 'agents.oil.ramp: must be above 0'),
        ('max: 200', 'max: 200, ramp: -3', 'agents.oil.ramp: must be above 0'),
        ('unit: MW', 'groups: {a: {agents: [gaz], max: 9}}', "groups.a.agents: unknown agent 'g"),
        ('unit: MW', 'groups: {a: {agents: [], max: 9}}', 'has no members'),
        ('unit: MW', 'groups: {a: {agents: {gas: 0}, max: 9}}', 'no members with a weight'),
        ('unit: MW', 'groups: {a: {agents: [gas, gas], max: 9}}', "'gas' is listed twice"),
        ('unit: MW', 'groups: {a: {agents: {gas: }, max: 9}}', 'gas: expected a number'),
        ('unit: MW', 'groups: {a: {agents: [gas]}}', 'groups.a: has no bound'),
        ('unit: MW', 'groups: {a: {agents: [gas], min: 9, max: 8}}', 'min (9) is above max (8)'),
        ('unit: MW', 'groups: {a-1: {agents: [gas], max: 9}}', "ROS cannot use the name 'a-1'"),
        ('unit: MW', 'groups: {ramp: {agents: [gas], max: 9}}', 'choose another name'),
        ('unit: MW', f'groups: {dict.fromkeys(range(2001), 0)}', 'over the limit of 2,000'),
        ('max: 200', 'max: 200, neighbours: [gaz]', "oil.neighbours: unknown agent 'gaz'"),
        ('max: 200', 'max: 200, neighbors: [oil]', 'joined to itself'),
        ('unit: MW', 'graph: {type: ring}', "give 'edges' or 'graph', not both"),
        ('unit: MW', 'algorithm: {rho: 1}', 'algorithm.rho: must be at least 0 and below 1'),
        ('unit: MW', 'algorithm: {on_silence: takeover}', "did you mean 'take_over'?"),
        ('unit: MW', 'unit: !!python/object/apply:os.getpid []', 'tags such as'),
        ('unit: MW', 'unit: ' + '[' * 30 + ']' * 30, 'nested deeper'),
        ('unit: MW', 'unit: ' + '[' * 100_000, ' nest'),
        ('unit: MW\n', BOMB, 'aliases expand past the limit'),
        ('unit: MW', 'unit: &a [*a]', 'unknown alias'),
        ('unit: MW', '---', 'one YAML document'),
        ('  oil:', '\toil:', 'use spaces, not tabs'),
        ('demand: 600\n', '', "'demand' is missing"),
    ],
    ids=lambda value: value[:24],
)
def test_a_mistake_gets_one_line_and_status_2(dalrap, tmp_path, old, new, message):
    (tmp_path / 'plant.yaml').write_text(GOOD.replace(old, new))
    for verb in ('check', 'run'):
        done = dalrap(verb, 'plant.yaml')
        assert (done.status, done.out, done.err.count('\n')) == (2, '', 1)
        assert done.err.startswith('plant.yaml:')
        assert message in done.err


@pytest.mark.parametrize(
    'text',
    [
        BARE + 'edges: [[coal, oil], [oil, coal], [oil, gas], [gas, oil, 1]]',
        BARE + 'graph: {coal: [oil], oil: [coal, gas], gas: [oil]}',
        BARE + 'graph:\n  coal:\n  oil: coal, gas',
        BARE.replace('max: 200', 'max: 200, neighbours: [coal, gas]'),
        BARE.replace('max: 50', 'max: 50, Neighbors: oil') + 'edges: [[coal, oil], [oil, gas]]',
    ],
)
def test_graphs_as_people_type_them(text):
    path = {'coal': {'oil': 1}, 'oil': {'coal': 1, 'gas': 1}, 'gas': {'oil': 1}}
    assert reader.parse(text).neighbours == path
    assert len(reader.parse(text).edges) == 2


def test_only_a_scenario_with_new_keys_is_written_as_format_2():
    assert dump(reader.parse(GOOD)).startswith('version: 1')
    more = 'fallback: {cap: 200, after: 5}\ngroups: {a: {agents: {gas: -0.5, oil: 1}, min: -9}}'
    for scenario in (dr.load('depot'), reader.parse(CAPPED + more)):
        assert dump(scenario).startswith('version: 2')
        assert reader.parse(dump(scenario)) == scenario


def test_no_finite_optimum():
    text = 'demand: 1\ngraph: ring\nagents: {p: {cost: {b: 1}}, q: {cost: {b: 2}}}'
    with pytest.raises(dr.InputError, match=r"no finite optimum.*'p' rises and 'q' falls"):
        reader.parse(text)


@pytest.mark.parametrize('text', ['600', '600.0', '6e2', '+6.0E+2', '0600', '"600"', '600 # MW'])
def test_spellings_of_a_number(text):
    assert reader.parse(GOOD.replace('600\n', f'{text}\n')) == reader.parse(GOOD)


@pytest.mark.parametrize('encoding', ['utf-8-sig', 'utf-16', 'utf-16-be', 'utf-32', 'cp1252'])
@pytest.mark.parametrize('newline', ['\r\n', '\r'])
def test_files_as_people_save_them(tmp_path, encoding, newline):
    text = (
        GOOD.replace('demand: ', '\nDemand :\xa0')
        .replace('min', 'MIN')
        .replace('linear', 'Linear')
    )
    (tmp_path / 'a.yaml').write_bytes(text.replace('\n', f'  {newline}').encode(encoding))
    assert dr.load(tmp_path / 'a.yaml') == reader.parse(GOOD)


def test_anchors_merges_one_agent_and_names_that_yaml_would_mistake():
    text = (
        'demand: 2\ngraph: path\nagents:\n no: &u {cost: {a: 1}, max: 9}\n null: {<<: *u, max: 3}'
    )
    assert [(u.name, u.max) for u in reader.parse(text).agents] == [('no', 9), ('null', 3)]
    assert dr.simulate(reader.parse('demand: 2\nagents: {a: {cost: {a: 1}}}')).converged


def test_a_file_over_the_size_limit_is_refused(tmp_path):
    with (tmp_path / 'big.yaml').open('wb') as file:
        file.truncate(65 * 2**20)
    with pytest.raises(dr.InputError, match='limit of 64 MiB'):
        dr.load(tmp_path / 'big.yaml')


def varied(seed):
    rng, scenario = random.Random(seed), random_fleet(seed, agents=(1, 8))
    texts = [
        '',
        'no',
        'null',
        '~',
        '1e3',
        'a: b # c',
        '"\'\\',
        ' é\n\t\xa0$',
        '=1+1',
        '日本',
        '\x85',
    ]
    units = [replace(unit, label=rng.choice(texts)) for unit in scenario.agents]
    edges = [(a, b, rng.choice([1, 1e-7, 2.5])) for a, b, _ in scenario.links]
    graph = rng.choice([{}, {'edges': edges}, {'schedule': [Phase(0.5, edges), Phase(2, edges)]}])
    settings = dr.Settings(
        rng.random(), tolerance=1e-7, event_triggered=seed % 2 == 0, g=rng.choice([None, 0.1])
    )
    return replace(
        scenario,
        agents=units,
        name=rng.choice(texts),
        algorithm=settings,
        **(graph and {'graph': None, **graph}),
    )


@pytest.mark.parametrize('seed', range(60))
def test_what_is_written_reads_back_equal(tmp_path, seed):
    dr.save(scenario := varied(seed), tmp_path / 'a.yaml')
    assert dr.load(tmp_path / 'a.yaml') == scenario


@pytest.mark.parametrize('seed', range(20))
def test_damaged_text_is_read_or_refused_in_one_line(seed):
    rng, text, refused = random.Random(seed), dump(varied(seed)), 0
    for _ in range(100):
        start = rng.randrange(len(text))
        junk = rng.choice(
            ['', '[', '{', '}', ']', ':', '-', '*a', '&', '1e999', '\x01', '\n', '? ', '[]', '{}']
        )
        try:
            reader.parse(text[:start] + junk + text[start + rng.choice([0, 1, 5, 30, 9999]) :])
        except dr.InputError as error:
            refused += 1
            assert str(error).startswith('<scenario>:')
    assert refused > 30


def test_a_users_cost_is_named_through_an_entry_point(tmp_path, monkeypatch):
    (info := tmp_path / 'mine-1.0.dist-info').mkdir()
    (info / 'METADATA').write_text('Name: mine\nVersion: 1.0\n')
    (info / 'entry_points.txt').write_text(
        '[dalrap_ros.costs]\ncosh = test.cases:Cosh\nbad = os:sep\n'
    )
    monkeypatch.setattr(sys, 'path', [*sys.path, str(tmp_path)])
    cost_types._installed.cache_clear()
    scenario = reader.parse(GOOD.replace('type: linear, b: 9', 'type: cosh, width: 5'))
    assert dr.simulate(scenario).converged
    assert reader.parse(dump(scenario)) == scenario
    with pytest.raises(dr.InputError, match='not a subclass'):
        reader.parse(GOOD.replace('type: linear', 'type: bad'))
    cost_types._installed.cache_clear()


def test_the_schema_knows_what_the_reader_knows():
    jsonschema = pytest.importorskip('jsonschema')
    folder = reader.bundled()['six_generators'].parent
    schema = json.loads((folder / 'scenario.schema.json').read_text())
    jsonschema.Draft7Validator.check_schema(schema)
    top = schema['properties']
    assert set(top) == set(reader.TOP_KEYS)
    assert set(top['agents']['additionalProperties']['properties']) == set(reader.AGENT_KEYS)
    assert {k: v.get('default') for k, v in top['algorithm']['properties'].items()} == vars(
        dr.Settings()
    )
    assert top['graph']['anyOf'][-1]['enum'] == list(GRAPHS)
    costs = [option.get('properties', {}) for option in schema['definitions']['cost']['anyOf']]
    for keys, (name, kind) in zip(costs, cost_types.BUILT_IN.items(), strict=False):
        fields = {field.name for field in dataclasses.fields(kind)} - {'a' * (name == 'linear')}
        assert (keys['type']['const'], set(keys)) == (name, {'type', *fields})
    validator = jsonschema.Draft7Validator(schema)
    texts = [path.read_text() for path in folder.glob('*.yaml')]
    for text in [GOOD, *texts, *(dump(varied(seed)) for seed in range(20))]:
        validator.validate(yaml.safe_load(text))
    for old, new in [('max', 'maxx'), ('0.001', '-1'), ('gas', 'monitor'), ('b: 9', 'a: 9')]:
        assert not validator.is_valid(yaml.safe_load(GOOD.replace(old, new)))
