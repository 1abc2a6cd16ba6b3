"""Reading and playing a log of visits."""

import json
from dataclasses import replace

import pytest

import dalrap_ros as dr
from dalrap_ros.formats.visits import read_visits

BAYS = [dr.Unit(name, dr.Charging(), 0, 10, min_on=2) for name in ('CA_1', 'bay_2')]
GARAGE = dr.Scenario(BAYS, cap=10, unit='kW', graph=dr.Graph('path'))
CLEAN = """\
station,arrival,departure,kwh,stated_kwh,stated_departure
CA-1,2024-03-13 08:00:00+01:00,2024-03-13 12:00:00+01:00,12.5,30,2024-03-13 09:00:00+01:00
2,2024-03-13 08:30:00+01:00,2024-03-13 09:30:00+01:00,15,30,2024-03-13 18:00:00+01:00
"""
EXPORTS = {
    'clean': CLEAN,
    'german': 'Ladevorgänge\n\nLadepunkt;Start;Ende;Energie (kWh);Kosten\n'
    'Bay 2;13.03.2024 08:30;13.03.2024 09:30;15,0;4,50\n'
    'CA 1;13.03.2024 08:00;13.03.2024 12:00;12,5;3,75\nSumme;;;27,5;8,25\n',
    'watt hours': 'chargePointId\tstartedAt\tstoppedAt\tconsumedWh\n'
    'ca_1\t2024-03-13T07:00:00Z\t2024-03-13T11:00:00Z\t12500\n'
    'bay_2\t2024-03-13T07:30:00Z\t2024-03-13T08:30:00Z\t15000\n'
    'ca_1\t2024-03-13T17:30:00Z\t\t\n',
    'dates apart': 'CP ID,Connector,Start Date,Start Time,End Date,End Time,Total kWh\n'
    'CA,1,13/03/2024,08:00,13/03/2024,12:00,12.5\nBay,2,13/03/2024,08:30,13/03/2024,09:30,15\n',
    'a duration': 'Station Name,Start Date,Total Duration (hh:mm:ss),Energy (kWh)\n'
    'CA-1,3/13/2024 8:00 AM,4:00:00,12.5\nbay_2,3/13/2024 8:30 AM,1:00:00,15\n',
    'day numbers': 'station;arrival;departure;kwh\n'
    'CA-1;45364,333333;45364,5;12,5\n2;45364,354167;45364,395833;15\n',
    'unix': 'spaceID,stationID,connectionTime,disconnectTime,kWhDelivered\n'
    'CA-1,2-39-1,1710313200,1710327600,12.5\nbay-2,2-39-2,1710315000,1710318600,15\n',
}


def read(tmp_path, text, scenario=GARAGE):
    (path := tmp_path / 'log.csv').write_text(text)
    return [visit[:4] for visit in read_visits(path, scenario).visits]


@pytest.mark.parametrize('kind', EXPORTS)
def test_each_export_gives_the_same_visits(tmp_path, kind):
    assert read(tmp_path, EXPORTS[kind]) == [('CA_1', 0, 14400, 12.5), ('bay_2', 1800, 5400, 15)]


def test_the_energy_is_converted_to_the_scenarios_unit(tmp_path):
    units = [replace(unit, max=10_000) for unit in BAYS]
    assert read(tmp_path, CLEAN, replace(GARAGE, agents=units, unit='W'))[0][3] == 12_500
    with pytest.raises(dr.InputError, match='in kWh, which a scenario in A cannot take'):
        read(tmp_path, CLEAN, replace(GARAGE, unit='A'))


@pytest.mark.parametrize(
    ('old', 'new', 'cause'),
    [
        ('CA-1,', 'CA-9,', "no agent named or labelled 'CA-9'"),
        ('\n2,', '\nCA-1,', 'visits overlap: CA_1 on lines 2 and 3'),
        ('13 09:30', '12 09:30', 'visits end before they begin: bay_2 on line 3'),
        (',15,', ',-15,', 'line 3: kwh: -15 is below 0'),
        (',15,', ',,', 'line 3: kwh: is missing'),
        (',15,', ',15000,', "if it is in Wh, head the column 'energy .Wh.'"),
        (',kwh,', ',amount,', 'found no column for the energy'),
        ('2,2024-03-13 08:30:00+01:00', '2,soon', "line 3: 'soon'"),
    ],
)
def test_a_bad_visit_is_named(tmp_path, old, new, cause):
    with pytest.raises(dr.InputError, match=cause):
        read(tmp_path, CLEAN.replace(old, new))


@pytest.mark.parametrize('flags', [(), ('--loss', 0.2), ('--speed', 10)])
def test_the_urgent_car_gets_all_that_it_can_and_the_other_is_filled_later(
    dalrap, tmp_path, flags
):
    (tmp_path / 'log.csv').write_text(CLEAN)
    dr.save(GARAGE, tmp_path / 'garage.yaml')
    result = dalrap('simulate', 'garage.yaml', '--visits', 'log.csv', '--json', *flags)
    assert result.status == 0
    visits = json.loads(result.out)['visits']
    assert visits == {
        'wanted': 27.5,
        'delivered': pytest.approx(22.5, abs=0.1),
        'pauses': 1,
        'over': 0,
    }


def test_the_bundled_day_ends_with_a_table_and_a_picture(dalrap, tmp_path):
    result = dalrap('simulate', 'garage', '--visits', 'garage_day', '--out', 'day')
    assert result.status == 0
    assert 'bay_4    2026-03-02 08:00' in result.out
    assert 'of 264.0 kWh' in result.out
    assert json.loads((tmp_path / 'day/result.json').read_text())['visits']['delivered'] > 250
    assert (tmp_path / 'day/allocation.png').stat().st_size > 20_000
