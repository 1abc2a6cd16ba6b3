"""Made-up files in the layouts of real users' files, each with its known optimum."""

import json
from pathlib import Path

import pytest

SAMPLES = Path(__file__).parent / 'samples'
ANSWERS = json.loads((SAMPLES / 'answers.json').read_text())


@pytest.mark.parametrize('answer', ANSWERS, ids=lambda answer: answer['file'])
def test_a_sample_gives_its_cost_or_asks_a_question_that_leads_to_it(bring, dalrap, answer):
    name, demand = answer['file'], answer['demand']
    if name.endswith('.xlsx'):
        pytest.importorskip('openpyxl')
    content = (SAMPLES / name).read_bytes()
    done = bring(name, content, demand=demand)
    if answer['may_ask'] and done.status:
        assert 'The columns are 1 ' in done.err
        if 'columns' in answer:  # only its owner can know what the columns are
            assert all(role in done.err for role in answer['columns'])
            flags = [f'--column={role}={heading}' for role, heading in answer['columns'].items()]
        else:
            flags = done.offers[0]
        done = bring(name, content, *flags, demand=demand)
    assert done.err == ''
    result = json.loads(dalrap('solve', 'out.yaml', '--json').out)
    assert result['cost'] == pytest.approx(answer['cost'], abs=1e-4)
    assert list(result['x'].values()) == pytest.approx(answer['x'], abs=1e-5)
