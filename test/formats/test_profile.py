"""Profiles as people save them."""

import datetime
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import dalrap_ros as dr
from dalrap_ros.formats.profile import read_profile

from ..cases import DEPOT, SIX


@pytest.fixture
def read(tmp_path):
    def read(text, scenario=SIX, encoding='utf-8'):
        (path := tmp_path / 'day.csv').write_text(text, encoding=encoding)
        return read_profile(path, scenario)

    return read


@pytest.mark.parametrize(
    ('heading', 'first', 'second', 'seconds'),
    [
        ('seconds', '0', '1.5', 1.5),
        ('t', '10', '70', 60),
        ('Time (min)', '0', '15', 900),
        ('hour of day', '1', '2', 3600),
        ('time', '1711893900', '1711893960', 60),
        ('timestamp', '1711893900000', '1711893900500', 0.5),
        ('stamp_time', '1711893900000000000', '1711893902000000000', 2),
        ('date', '45382.5', '45382.5104166667', 900),
        ('time', '23:45', '24:00', 900),
        ('time', '23:45', '00:00', 900),
        ('time', '2024-01-02 06:00-06:30', '2024-01-02 06:30-07:00', 1800),
        ('time', '2024-01-02T06:00-07:00', '2024-01-02T07:00-07:00', 3600),
        ('time', '6:00 AM to 6:30 AM', '6:30 AM to 7:00 AM', 1800),
        ('time', '31.12. 23:00', '01.01. 00:00', 3600),
        ('time', 'Feb 28 23:00', 'Feb 29 00:00', 3600),
        ('month', '2024-02', '2024-03', 29 * 86400),
        ('Date,Hour ending', '2024-01-02,24', '2024-01-03,1', 3600),
        ('time', '11:59:30 AM', '12:00:00 PM', 30),
        ('time', '23:00:00', '"1 day, 1:00:00"', 7200),
        ('measured_on', '2022-03-18 04:33:00-07:00', '2022-03-18 04:34:00-07:00', 60),
        ('when', '2024-10-27T02:45:00+02:00', '2024-10-27T02:00:00+01:00', 900),
        ('when', '2024-10-27 02:45 CEST', '2024-10-27 02:00 CET', 900),
        ('when', '2024-01-02T23:59:59.5Z', '2024-01-03T00:00:00Z', 0.5),
        ('when', '20240102T235900', '20240103T000100', 120),
        ('time', '202401022345', '202401030000', 900),
        ('when', '12/03/2024 23:00', '13/03/2024 00:00', 3600),
        ('when', '3/12/24 11:00 PM', '3/13/24 12:00 AM', 3600),
        ('when', '01/02/2024 10:00', '01/02/2024 10:15', 900),  # either order gives this
        ('Zeit', '01.02.2024 23:00', '02.02.2024 00:00', 3600),
        ('day', '29 Feb 2024', '1 Mar 2024', 86400),
        ('when', 'Thu Feb 29 23:00:00 2024', 'Fri Mar  1 00:00:00 2024', 3600),
        ('Date,Time', '2024-01-02,23:30', '2024-01-03,00:00', 1800),
        ('Year,Month,Day,Hour', '2020,7,14,23', '2020,7,15,0', 3600),
        ('Year,Month,Day,Period', '2020,7,14,288', '2020,7,15,1', 300),
        (',time', '0,5', '1,25', 20),
    ],
)
def test_spellings_of_time(read, heading, first, second, seconds):
    profile = read(f'{heading},power\n{first},600\n{second},700.5\n')
    assert profile.times.tolist() == [0, seconds]
    assert [profile.row(i) for i in (0, 1)] == [{'demand': 600}, {'demand': 700.5}]
    assert profile.duration == 2 * seconds


@pytest.mark.parametrize(
    'text',
    [
        '0,600\n2,1200.5\n',
        '0;600\n2;1200,5\n',
        'Site A, March\n\nTime;Demand (MW)\ns;MW\n0;600\n;\n2;1.200,5\nTotal;1800,5\nBy J.\n',
        'demand_mw\tseconds\tnote\n600\t0\tnight\n1200.5\t2\t\n',
        'seconds,demand\n0,600\n2,600\n2,1200.5\n',
    ],
)
def test_layouts(read, text):
    profile = read(text, encoding='utf-16')
    assert (profile.times.tolist(), list(profile.columns['demand'])) == ([0, 2], [600, 1200.5])


def test_columns_are_topics_and_an_empty_cell_holds_the_last_value(read):
    profile = read('seconds,/cap,Bus_1 load,groups/vans/max\n0,150,,90\n5,,7,\n9,80,,60', DEPOT)
    assert profile.row(profile.row_at(4.9)) == {'cap': 150, 'groups/vans/max': 90}
    assert profile.row(profile.row_at(9)) == {'cap': 80, 'bus_1/load': 7, 'groups/vans/max': 60}


def test_a_workbook_with_dates_and_times(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(['Date', 'Time', 'Cap'])
    book.active.append([datetime.date(2024, 1, 2), datetime.time(23, 45), 150])
    book.active.append([datetime.date(2024, 1, 3), datetime.time(0, 0), 90.5])
    book.save(path := Path(tmp_path, 'day.xlsx'))
    profile = read_profile(path, DEPOT)
    assert np.array([profile.times, profile.columns['cap']]).tolist() == [[0, 900], [150, 90.5]]


@pytest.mark.parametrize(
    ('text', 'words'),
    [
        ('', 'found no rows'),
        ('seconds,cap\n', 'found no rows'),
        ('seconds,cpa,bus_1/load\n0,1,2', "unknown column 'cpa'; did you mean 'cap'"),
        ('seconds,bus1/load\n0,1', "did you mean 'bus_1/load'"),
        ('seconds,groups/van/max\n0,1', "did you mean 'groups/vans/max'"),
        ('seconds,demand\n0,1', 'the scenario has a cap'),
        ('seconds,cap,Cap\n0,1,2', 'two columns'),
        ('seconds,cap (A)\n0,1', 'is not in kW'),
        ('seconds,cap (%)\n0,1', 'is not in kW'),
        ('seconds,Energy\n0,1', 'Run dalrap profile on it, with --file-unit'),
        ('seconds,cap (10³ kW)\n0,1', 'has a multiplier'),
        ('seconds,Grid x1000\n0,1', 'has a multiplier'),
        ('cap,bus_1/load\n100,1', 'no column of times'),
        ('seconds,cap\n0,1\n5,2\n4,3', 'line 4: time runs backwards'),
        ('time,cap\n10:00,1\n10:00,2', 'lines 2 and 3 give two values'),
        ('time,cap\n01/02/2024 23:00,1\n02/02/2024 00:00,2', "line 3: the date '02/02/2024' is"),
        ('time,cap\n2024-02-30 10:00,1', 'line 2: there is no day 30'),
        ('time,cap\n2024-02-01 10:00Z,1\n2024-02-01 11:00,1', 'has no time zone'),
        ('time,cap\n45382.5,1\n45382.6,2', "seconds or a spreadsheet's date"),
        ('seconds,cap\n0,1\n,2', 'line 3: seconds: the time is missing'),
        ('seconds,cap\n0,1\nlater,2', 'line 3: seconds: expected a number'),
        ('seconds,cap\n0,1\n#REF!,2\n9,3', 'line 3'),
        ('seconds,cap\nstart,1\n5,2', 'line 2'),
        ('seconds,cap\n0,lots\n1,2', 'line 2: cap: expected a number'),
        ('seconds,cap\n0,1\n1,inf', 'line 3: cap: expected a finite number'),
        ('seconds,cap\n0,1,5', 'is a decimal comma unquoted'),
        ('seconds;cap\n0;1.200', 'may be a decimal or thousands; write'),
        ('seconds,groups/vans/min\n0,1\n7,101', "after 7 s the min of 'vans' is above"),
    ],
)
def test_bad_profiles(read, text, words):
    with pytest.raises(dr.InputError, match=r'day\.csv: ') as caught:
        read(text, DEPOT)
    assert words in str(caught.value)


EXPORTS = Path(__file__).parent / 'exports'  # made up, and laid out like real ones


@pytest.mark.parametrize(
    'case', json.loads((EXPORTS / 'answers.json').read_text()), ids=lambda c: c['file']
)
def test_an_export_is_read_rightly_or_asks_for_its_flag(dalrap, tmp_path, case):
    words = 'profile', EXPORTS / case['file'], '-o', 'clean.csv', '--unit', 'kW'
    if case['may_ask']:
        asked = dalrap(*words)
        assert (asked.status, asked.err.count('\n')) == (2, 1)
        assert case['flags'][0] in asked.err
        assert not (tmp_path / 'clean.csv').exists()
    result = dalrap(*words, *case['flags'])
    assert result.status == 0, result.err
    assert f'{len(case["values"])} values over' in result.out
    assert (tmp_path / 'clean.csv').read_text().startswith('seconds,demand\n')
    seconds, values = np.loadtxt(tmp_path / 'clean.csv', delimiter=',', skiprows=1).T
    assert (seconds.tolist(), values) == (case['seconds'], pytest.approx(case['values']))
    if not case['may_ask']:
        profile = read_profile(EXPORTS / case['file'], DEPOT)
        assert [profile.row(profile.row_at(at))['cap'] for at in seconds] == pytest.approx(values)


@pytest.mark.parametrize(
    ('text', 'flags', 'clean'),
    [
        ('t,P\n0,950 W\n60,1.2 kW', '', '0,0.95 60,1.2'),
        ('t,Wh\n0,500\n900,250\n3600,500\n4500,0', '', '0,2 900,1 3600,2 4500,0'),
        ('t,kWh\n0,70\n3600,0\n7200,74\n10800,1', '--counter', '0,2 7200,1'),
        ('t,P,Unit,P,Unit\n0,1,kW,500,W\n9,2,kW,700,W', '--column demand=4', '0,0.5 9,0.7'),
        ('t,Cap (K W)\n0,1\n9,2', '', '0,1 9,2'),
        ('t,p_m_w\n0,1\n9,2', '', '0,1000 9,2000'),
        ('t,Use (kW h)\n0,2\n900,1', '', '0,8 900,4'),
        ('t,Use K Wh\n0,2\n900,1', '', '0,8 900,4'),
        ('t,kWh\n0,1\n3600,2', '--no-counter', '0,1 3600,2'),
        (
            't,kW\n2023-11-05 00:00,1\n2023-11-05 01:00,2\n2023-11-05 01:00,3',
            '',
            '0,1 3600,2 7200,3',
        ),
        ('t,kW\n2025-03-30 01:00,1\n2025-03-30 03:00,2', '--zone UTC', '0,1 7200,2'),
        ('t,Load kW,Temp\n0,1,9\n5,2,8', '', '0,1 5,2'),
        ('t,id,kW\n0,a,1\n0,b,5\n9,a,2\n9,b,6', '--column demand=b', '0,5 9,6'),
        (
            '#group,false,true,false,false,true\n#default,_result,,,,\n,table,_start,_time,_value,_field\n'
            ',0,2025-01-01T00:00:00Z,2025-01-01T00:01:00Z,5,power_kw\n'
            ',0,2025-01-01T00:00:00Z,2025-01-01T00:02:00Z,7,power_kw',
            '--file-unit kW',
            '0,5 60,7',
        ),
    ],
)
def test_further_kinds_of_export(dalrap, tmp_path, text, flags, clean):
    (tmp_path / 'in.csv').write_text(text)
    result = dalrap('profile', 'in.csv', '-o', 'out.csv', '--unit', 'kW', *flags.split())
    assert result.status == 0, result.err
    assert (tmp_path / 'out.csv').read_text().split()[1:] == clean.split()


def test_a_heading_that_two_columns_share_names_neither(dalrap, tmp_path):
    (tmp_path / 'in.csv').write_text('t,kW,kW\n0,1,5\n9,2,7')
    asked = dalrap('profile', 'in.csv', '-o', 'out.csv', '--column', 'demand=kW')
    assert asked.status == 2
    assert "columns 2, 3 are each headed 'kW'" in asked.err


def test_a_cap_that_rises_gently_is_no_counter(read):
    caps = [260, 261, 262, 263, 264, 265, 266, 267, 60]
    text = 'seconds,cap\n' + ''.join(f'{i},{cap}\n' for i, cap in enumerate(caps))
    assert read(text, DEPOT).columns['cap'].tolist() == caps


def test_every_read_says_what_it_took_and_warns_of_another_unit(read):
    took, warning = read('seconds,Grid\n0,90000\n900,150000\n', DEPOT).notes
    assert took.endswith(
        "took 'Grid' for the cap: 2 values over 0:15:00, every 0:15:00, from 90000 to 150000 kW"
    )
    assert 'If they are in W' in warning
    assert len(read('seconds,Grid (W)\n0,90000\n900,150000\n', DEPOT).notes) == 1
