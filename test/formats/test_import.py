"""`dalrap import`: tables of units."""

import math

import pytest

import dalrap_ros as dr

from .conftest import damaged

TABLE = 'name,a,b,c,Pmin,Pmax\ncoal,0.001562,7.92,561,150,1600\noil,0.00194,7.85,310,100,400\n'
UNITS = (
    dr.Unit('coal', dr.Quadratic(0.001562, 7.92, 561), 150, 1600),
    dr.Unit('oil', dr.Quadratic(0.00194, 7.85, 310), 100, 400),
)


def german(text):
    return text.replace(',', ';').replace('.', ',')


@pytest.mark.parametrize(
    'content',
    [
        TABLE,
        TABLE.replace('\n', '\r\n').encode('utf-8-sig'),
        TABLE.replace(',', '\t').encode('utf-16'),
        german(TABLE),
        german(TABLE).replace('1600', '1.600,0'),
        TABLE.replace('1600', '"1,600"'),
        TABLE.replace('7.92', '7.92E+00'),
        'Parameter,coal,oil\nPmax,1600,400\nPmin,150,100\nc,561,310\nb,7.92,7.85\na,1.562e-3,1.94e-3',
        TABLE + 'North subtotal,0,8,871,250,2000\nAverage,0,8,435,125,1000\n',
        TABLE.replace('Pmax\n', 'Pmax\n,$/MW2h,$/MWh,$/h,MW,MW\n'),
        TABLE.replace(',', ' , ').replace('\n', '\n\n,,,\n'),
        'Units of the Süd plant, 2026\n\n'.encode('cp1252') + TABLE.encode(),
        TABLE.replace(',7', ',,7').replace(',b', ',,b') + 'Source: the plant office\n',
        TABLE.replace(',', ' ').replace('Pmax', 'Pmax (MW)'),
        TABLE.replace('oil', '# old,1,1,1,0,9\noil') + '\nDemand,500\n',
        ',Cost,,,Limits,\n' + TABLE,
        TABLE + '\nB coefficients\n0.0001,0.0002\n0.0002,0.0001\n',
        'Hour,Load\n1,400\n2,500\n\n' + TABLE,
        'sep=;\n' + german(TABLE) + 'Total;;;;250;2000\nSource: the plant office\n',
        TABLE.replace('name,a,b,c,Pmin,Pmax', 'Unit,C2,C1,C0,P min (MW),P_max [MW]'),
        TABLE.replace('a,b,c,Pmin,Pmax', 'a ($/MW²h),b ($/MWh),c ($/h),Pmin MW,PMAX_MW'),
        TABLE.replace('Pmax\n', 'Pmax,fuel,status\n').replace('00\n', '00,x,1\n')
        + 'old,1,1,1,0,9,x,0',
    ],
)
def test_spellings_of_one_table(bring, content):
    assert bring('units.csv', content).units == UNITS


def test_a_workbook(bring, tmp_path):
    book = pytest.importorskip('openpyxl').Workbook()
    book.active.append(['Notes only'])
    sheet = book.create_sheet('Units')
    for line in ['Plant', '', *TABLE.splitlines()]:
        sheet.append([None, *(float(c) if c[:1].isdigit() else c for c in line.split(','))])
    book.save(path := tmp_path / 'book.xlsx')
    assert bring('units.xlsx', path.read_bytes()).units == UNITS
    assert 'not a readable xlsx' in bring('units.xlsx', path.read_bytes()[:-99]).err
    sheet['F4'].number_format = '0%'
    book.save(path)
    assert "got '15000%'" in bring('units.xlsx', path.read_bytes()).err
    sheet['F4'].number_format = 'General'
    book.copy_worksheet(sheet)
    book.save(path)
    assert '--sheet' in bring('units.xlsx', path.read_bytes()).err
    assert bring('units.xlsx', path.read_bytes(), '--sheet', 'Units').units == UNITS


def test_a_max_alone_means_a_min_of_zero_and_loads_are_added_in_plain_sight(bring):
    done = bring(
        'a.csv', 'Unit,Marginal cost,Pmax,Load,Available\nA,20,900,30,yes\nB,9,400,0,no\n'
    )
    assert done.units == (dr.Unit('A', dr.Quadratic(0, 20), 0, 900, load=30),)
    assert 'assumed a min of 0' in done.out
    assert 'the total to supply is 530' in done.out


def test_reversed_costs_stop_until_the_user_chooses(bring):
    swapped = TABLE.replace('a,b,c', 'c,b,a')
    assert 'look reversed' in bring('units.csv', swapped).err
    done = bring('units.csv', swapped, '--quadratic', 'c')
    assert (done.units, 'c x^2 + b x + a' in done.out) == (UNITS, True)
    assert bring('units.csv', swapped, '--quadratic', 'a').units[0].cost.a == 561


@pytest.mark.parametrize(
    ('content', 'words'),
    [
        ('name;b;Pmin;Pmax\nx;7;0;1,600\n', "'1,600' may be a decimal or thousands"),
        ('name;b;Pmin;Pmax\nx;7;0;1.600\n', '--decimal'),
        (german(TABLE).replace('7,85', '7.85'), 'mixes decimal marks'),
        (TABLE.replace('7.92', '7,92'), 'line 2: has 7 cells under 6 headings'),
        (TABLE.replace('7.92', 'n/a'), "line 2: b: expected a number, got 'n/a'"),
        (TABLE.replace('400', ''), 'line 3: Pmax: the cell is empty'),
        (TABLE.replace('400', '40'), 'line 3: oil: min (100) is above max (40)'),
        (TABLE.replace('Pmin', 'max'), 'mean the same'),
        (TABLE.replace('Pmin,Pmax', 'Pmin (kW),Pmax (MW)'), 'mix kW, MW'),
        (TABLE.split('\n', 1)[1], 'no row of headings'),
        ('', 'holds no table'),
        (TABLE.replace('Pmin', 'Pmin (%)'), "'Pmin (%)' is relative"),
        (TABLE.replace('Pmin', 'Pmin (p.u.)'), 'is relative'),
        (TABLE.replace('Pmax\n', 'Pmax\n,,,,kW,MW\n'), 'mix kW, MW'),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(bring, content, words):
    assert words in bring('units.csv', content).err


def test_names_become_distinct_and_legal_and_keep_their_labels(bring):
    names = ['1', 'Gen-1', 'Gen 1', 'Gen_1', 'Müller 2', 'monitor', '発電', '=cmd()', 'x', 'x']
    units = bring('units.csv', 'name,b,max,min\n' + ''.join(f'{n},1,99,0\n' for n in names)).units
    expected = 'unit_1 Gen_1_2 Gen_1_3 Gen_1 Muller_2 monitor_2 unit cmd x x_2'
    assert [unit.name for unit in units] == expected.split()
    assert [unit.label or unit.name for unit in units] == names
    assert bring('units.csv', 'bus,b,max,min\n4.0,1,999,0\n').units[0].name == 'gen_4'
    russian = 'name,b,max,min\nТЭЦ,1,999,0\n'.encode('cp1251')  # noqa: RUF001
    assert bring('units.csv', russian, '--encoding', 'cp1251').units[0].label == 'ТЭЦ'


def test_damaged_tables_never_crash(bring):
    assert {bring('a.csv', text).status for text in damaged(TABLE)} == {0, 2}


def test_a_question_shows_the_columns_and_both_ways_out(bring):
    text = TABLE.replace('Pmax', 'Moc')
    done = bring('a.csv', text)
    assert "'Moc' could be the max" in done.err
    assert "4 'c': c, 5 'Pmin': min, 6 'Moc': unread, such as" in done.err
    assert done.offers == [['--ignore', 'Moc']]
    for flag in ('max=Moc', 'MAX = moc', 'max=6'):
        assert bring('a.csv', text, '--column', flag).units == UNITS
    assert bring('a.csv', text, '--ignore', 'Moc').units[0].max == math.inf


@pytest.mark.parametrize(
    ('flags', 'words'),
    [
        (['--column', 'Pmax'], 'expected ROLE=HEADING'),
        (['--column', 'maxi=Pmax'], "unknown role 'maxi'; did you mean 'max'?"),
        (['--column', 'max=Pmx'], "unknown column 'Pmx'; did you mean 'Pmax'?"),
        (['--ignore', '7'], "unknown column '7'"),
        (['--column', 'max=5', '--column', 'max=6'], 'max is given twice'),
        (['--column', 'a=b', '--column', 'b=b'], "give 'b' two meanings"),
        (['--column', 'max=6', '--ignore', 'Pmax'], 'two meanings'),
        (['--table', '2'], 'there are only 1'),
    ],
)
def test_bad_flags(bring, flags, words):
    assert words in bring('a.csv', TABLE, *flags).err


def terms(unit):
    return pytest.approx((unit.cost.a, unit.cost.b, unit.cost.c, unit.min, unit.max))


@pytest.mark.parametrize(
    ('headings', 'row', 'expected'),
    [
        (
            r'$\alpha_i$,$\beta_i$,$\gamma_i$,$\underline{P}$,$P^{\max}$',
            '.1,9,50,5,90',
            (0.1, 9, 50, 5, 90),
        ),
        ('a ($/h),b ($/MWh),c ($/MW2h),Pmax/MW', '50,9,.1,90', (0.1, 9, 50, 0, 90)),
        ('a ($/MWh),b ($/MWh),c ($/h),Pmax', '.1,9,50,90', (0.1, 9, 50, 0, 90)),
        ('a (x10^-3),b,c,Pmax', '100,9,50,90', (0.1, 9, 50, 0, 90)),
        ('Quadratic (\u00d710⁻³ $/MW²h),b,c,Pmax', '100,9,50,90', (0.1, 9, 50, 0, 90)),
        (r'$a \times 10^{-3}$,b (E-02),c (1.0e-1),Pmax', '100,900,500,90', (0.1, 9, 50, 0, 90)),
        ('a (10\N{EN DASH}3),b,c,Pmax (10<sup>-1</sup> MW)', '100,9,50,900', (0.1, 9, 50, 0, 90)),
        ('Heat rate (Btu/kWh),Fuel ($/10⁶ Btu),max', '9000,2,90', (0, 18, 0, 0, 90)),
        ('Fuel cost ($/MWh),O&M$/MWh,max', '18,3,90', (0, 21, 0, 0, 90)),
        ('cost,Existing_Cap_MW,min_on,Qmax,Startup cost', '9,90,3,40,700', (0, 9, 0, 0, 90)),
        ('cost,Pmax,Nameplate capacity', '9,90,100', (0, 9, 0, 0, 90)),
        ('cost,capacity', '$9.50,90 MW', (0, 9.5, 0, 0, 90)),
        ('Cost ($/MWh),Pmax (kW)', '9,90', (0, 0.009, 0, 0, 90)),
        ('Heat rate (Btu/kWh),Fuel ($/MMBtu),max', '9000,2,90', (0, 18, 0, 0, 90)),
        ('HeatRate,FuelCost,VarOM,max', '9000,2,3,90', (0, 21, 0, 0, 90)),
        ('Heat rate (GJ/MWh),Fuel ($/MMBtu),max', '10.5505585262,2,90', (0, 20, 0, 0, 90)),
        ('HeatRate,FuelCost,VarOM,max', ',0,3,90', (0, 3, 0, 0, 90)),
        ('Fuel cost ($/MWh),VOM ($/MWh),max', '18,3,90', (0, 21, 0, 0, 90)),
        ('Marginal cost,Heat rate,Fuel price,VOM,max', '22,9,2,3,90', (0, 22, 0, 0, 90)),
        ('Linear coefficient a,Quadratic coefficient b,max', '9,.1,90', (0.1, 9, 0, 0, 90)),
        (',Fuel cost,,,Emission,,\nmax,a,b,c,a,b,c', '90,.1,9,50,.2,3,4', (0.1, 9, 50, 0, 90)),
        ('cost curve,max', '0.1*x^2 + 9*x + 50,90', (0.1, 9, 50, 0, 90)),
        ('p_nom,p_max_pu,marginal_cost,weight', '90,,9,7', (0, 9, 0, 0, 90)),
        ('P Nom,P Max Pu,Marginal Cost', '100,0.9,9', (0, 9, 0, 0, 90)),
        ('p_nom,sign,marginal_cost', '90000,0.001,0.009', (0, 9, 0, 0, 90)),
        ('p_nom,marginal_cost,committable,stand_by_cost', '90,9,True,5', (0, 9, 5, 0, 90)),
        ('p_nom,marginal_cost,committable,stand_by_cost', '90,9,False,5', (0, 9, 0, 0, 90)),
    ],
)
def test_what_is_plain_needs_no_flag(bring, headings, row, expected):
    (unit,) = bring('a.csv', f'{headings}\n{row}\n', demand=60).units
    assert terms(unit) == expected


@pytest.mark.parametrize(
    ('headings', 'row', 'expected'),
    [
        ('a,b,c,Pmax', '9,.1,50,90', (0.1, 9, 50, 0, 90)),
        ('a,b,c,Pmax', '0,9,.1,90', (0.1, 9, 0, 0, 90)),
        ('a,b,Pmax', '20,100,90', (0, 20, 100, 0, 90)),
        ('c0,c1,c2,Pmax', '.1,9,50,90', (0.1, 9, 50, 0, 90)),
        ('a,b,c,alpha,beta,gamma,Pmax', '.1,9,50,.2,3,40,90', (0.1, 9, 50, 0, 90)),
        ('a,b,c,Pmax,Fuel cost', '.1,9,50,90,2', (0.2, 18, 100, 0, 90)),
        ('a,b,c,Pmax,VOM', '.1,9,50,90,2', (0.1, 11, 50, 0, 90)),
        ('Variable cost,Heat rate,Fuel price,max', '3,9,2,90', (0, 21, 0, 0, 90)),
        ('Fuel cost (€/MWh),Efficiency,max', '20,0.4,90', (0, 50, 0, 0, 90)),
        ('Cost,Carbon cost ($/MWh),max', '9,4,90', (0, 13, 0, 0, 90)),
        ('cost,Min_Power,Capacity', '9,0.5,90', (0, 9, 0, 45, 90)),
        ('cost,Pmin (%),Capacity', '9,50,90', (0, 9, 0, 45, 90)),
        ('cost,Capacity,Availability', '9,100,0.9', (0, 9, 0, 0, 90)),
        ('cost,Pmin (kW),Pmax (MW)', '9,5000,90', (0, 9, 0, 5, 90)),
        ('max,variable_cost,fuel_cost,efficiency', '90,3,2,40', (0, 8, 0, 0, 90)),
        ('max,variable_cost,fuel_cost', '90,3,2', (0, 5, 0, 0, 90)),
        ('min,max,c,b,a,d', '0,90,50,9,.1,1e-6', (0.1, 9, 50, 0, 90)),
        ('min,max,a,b,c,d', '0,90,1e-6,.1,9,50', (0.1, 9, 50, 0, 90)),
        ('cost,max,Number of units', '9,90,3', (0, 9, 0, 0, 90)),
        ('cost,max,Hour,Load', '9,90,1,70', (0, 9, 0, 0, 90)),
        ('cost,Capacity,Max output (%)', '9,100,90', (0, 9, 0, 0, 90)),
        ('a (M$/MW2h),b ($/MWh),max', '.1,9,90', (0.1, 9, 0, 0, 90)),
        ('cost,Qmax', '9,90', (0, 9, 0, 0, 90)),
        ('cost,min,max', '9,n/a,90', (0, 9, 0, 0, 90)),
        ('p_nom,p_nom_extendable,marginal_cost', '90,True,9', (0, 9, 0, 0, 90)),
    ],
)
def test_what_is_doubtful_is_settled_by_the_first_offer(bring, headings, row, expected):
    text = f'{headings}\n{row}\n'
    first, *_ = bring('a.csv', text, demand=60).offers
    (unit,) = bring('a.csv', text, *first, demand=60).units
    assert terms(unit) == expected


@pytest.mark.parametrize(
    ('heading', 'size'),
    [
        *[(f'b ({text})', 1000) for text in ('x1000', '10³', 'x 0.001', '/1000', '1E+03', '$000')],
        *[(f'b ({text})', 1000) for text in ('thousand $', '$/10^3 MWh', '1,000 $')],
        ('1000b', 1000),
        ('b ($/100 MWh)', 100),
        ('b (x10)', 10),
    ],
)
def test_a_multiplier_that_could_go_either_way_is_asked_about(bring, heading, size):
    text = f'"{heading}",max\n9,90\n'
    offers = bring('a.csv', text, '--column', 'b=1', demand=60).offers
    slopes = [bring('a.csv', text, *flags, demand=60).units[0].cost.b for flags in offers]
    assert slopes == [9 / size, 9 * size, 9]


def test_any_column_can_be_scaled(bring):
    text = 'cost,Pmax (100 MW)\n900,0.9\n'
    done = bring('a.csv', text, *bring('a.csv', text).offers[1], '--scale', 'cost=0.01', demand=60)
    assert terms(done.units[0]) == (0, 9, 0, 0, 90)
    assert "multiplied 'Pmax (100 MW)' by 100" in done.out
    assert 'expected HEADING=FACTOR' in bring('a.csv', text, '--scale', '100').err
    assert '--scale' in bring('a.csv', text, '--scale', 'cost=0').err


@pytest.mark.parametrize(
    ('headings', 'row', 'ramp'),
    [
        ('Ramp (MW/min)', '30', 0.5),
        ('ramp_up_mw_per_h,ramp_down_mw_per_h', '7200,3600', 1),
        ('Ramp rate (%/min)', '6', 0.6),
        ('Ramp (kW/s)', '500', 0.5),
        ('Ramp (MW/10 min)', '60', 0.1),
        ('Ramp (MW/min)', '0', None),
        ('Ramp per minute', '30', 0.5),
        ('ramp_min', '30', None),
        ('Ramp (MW)', '30', None),
        ('Start-up ramp (MW/h)', '30', None),
    ],
)
def test_a_ramp_is_read_where_its_unit_of_time_is_clear(bring, headings, row, ramp):
    (unit,) = bring('a.csv', f'cost,max (MW),{headings}\n9,600,{row}\n').units
    assert unit.ramp == pytest.approx(ramp)


def test_a_second_table_of_units_is_not_dropped_unasked(bring):
    text = TABLE + '\nWind\nname,cost,capacity\nhill,1,900\n'
    assert bring('a.csv', text).offers == [['--table', '1'], ['--table', '2']]
    assert bring('a.csv', text, '--table', 1).units == UNITS
    assert [unit.name for unit in bring('a.csv', text, '--table', 2).units] == ['hill']


def test_a_gap_in_a_table_with_spaces_cannot_shift_its_cells(bring):
    text = TABLE.replace(',', '   ')
    assert bring('a.txt', text.replace('coal', 'old coal')).units[0].name == 'old_coal'
    assert 'line 3: has 5 cells under 6' in bring('a.txt', text.replace('310', '')).err


def test_hidden_rows_are_read_with_a_note(bring, tmp_path):
    book = pytest.importorskip('openpyxl').Workbook()
    for line in TABLE.splitlines():
        book.active.append(line.split(','))
    book.active.row_dimensions[3].hidden = True
    book.save(path := tmp_path / 'book.xlsx')
    done = bring('units.xlsx', path.read_bytes())
    assert (done.units, 'hidden rows too, on line 3' in done.out) == (UNITS, True)


def test_units_named_like_headings_are_still_rows(bring):
    rows = 'A,active,300,5\nB,active,300,6\nC,active,100,7\n'
    assert len(bring('a.csv', 'Unit,State,Pmax,Cost\n' + rows).units) == 3
    flags = '--column', 'max=3', '--column', 'b=4'
    assert bring('a.csv', 'Unit,Stan,Moc,Koszt\n' + rows).status == 2
    assert len(bring('a.csv', 'Unit,Stan,Moc,Koszt\n' + rows, *flags).units) == 3
    assert len(bring('a.csv', rows, *flags).units) == 3


@pytest.mark.parametrize(
    ('text', 'doubted'),
    [
        ('Unit rate,max\n9,90', "'Unit rate'"),
        ('C (€),max\n9,90', "'C (€)'"),
        (
            'min,max,Coste variable,Rendimiento,Arranque\n0,90,24,0.41,9000',
            "'Rendimiento', 'Arranque'",
        ),
        ('min,max,Quadratic,Linear,Base Value\n0,90,0.01,14,310', "'Base Value'"),
        ('Parameter,Coal,Gas\nNumber_units,2,3\nPmax,90,40\nMarginal_cost,21,34', 'may count'),
        ('Parameter,Coal,Gas\nUnits,2,3\nPmax,90,40\nMarginal_cost,21,34', 'may count'),
    ],
)
def test_where_no_heading_gives_a_reason_it_asks_and_offers_no_guess(bring, text, doubted):
    done = bring('a.csv', text, demand=60)
    assert done.status == 2
    assert doubted in done.err
    assert not any('--column' in offer for offer in done.offers)
