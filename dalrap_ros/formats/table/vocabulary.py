"""The words that headings are made of, and the units of measure."""

_WORDS = {
    'min': 'min minimum minimal lower low lowest least lb lo floor msl msg '
    'minimo minima minimale mindest',
    'max': 'max maximum maximal upper high highest ub hi ceiling maximo maxima maximale',
    'capacity': 'capacity capacities cap kapazitat capacidad capacidade capacite capacita',
    'rated': 'rated rating nameplate installed nom nominal nenn installierte instalada',
    'power': 'p pg power output generation production charge charging '
    'leistung potencia puissance potenza',
    'limit': 'limit limits bound size level',
    'cost': 'cost costs price prices bid offer costo coste custo kosten cout precio preis prix',
    'marginal': 'marginal incremental mc srmc grenz',
    'variable': 'variable var run running operating operation operational variabel',
    'linear': 'linear lin lineal',
    'quadratic': 'quadratic quad square squared cuadratico quadratico',
    'constant': 'constant const fixed fix noload nl nlc intercept standby fijo fixo',
    'coefficient': 'coefficient coefficients coeff coef coefs coeffs term curve equation function',
    'a': 'a ai ag',
    'b': 'b bi bg',
    'c': 'c ci cg',
    'alpha': 'alpha alfa',
    'beta': 'beta',
    'gamma': 'gamma gama',
    'fuel': 'fuel combustible brennstoff',
    'heat': 'heat',
    'heatrate': 'heatrate',
    'efficiency': 'efficiency eff eta wirkungsgrad',
    'om': 'om maintenance opex',
    'vom': 'vom',
    'load': 'load pd',
    'demand': 'demand',
    'status': 'status service online active enabled on',
    'available': 'available availability avail cf',
    'offline': 'off offline disabled retired inactive',
    'ramp': 'ramp ramping ru rd ur dr',
    'direction': 'up down dn dw',
    'emission': 'emission emissions carbon ghg',
    'reactive': 'q',
    'name': 'name names agent label nombre nome',
    'unit': 'unit units generator generators gen genco plant station resource asset '
    'unidad unidade generador gerador kraftwerk',
    'id': 'id uid no nr num number index idx code',
    'bus': 'bus node nodo barra',
    'filler': 'i g x is of the in at value rate real net existing stable technical local eco '
    'economic electric electrical el elec avg average thermal summer winter dispatch to connected',
    'energy': 'energy',
    # These say that a column is about something else, whatever its other words are.
    'other': 'start startup starts shut shutdown stop su sd sut sdt suc sdc hot cold warm hsc csc '
    'hcost ccost time duration uptime downtime mut mdt ut dt ton toff tup tdn tdown '
    'initial init ini inital '
    'reserve reserves reg regulation spinning rsv capital capex investment invest inv overnight '
    'fom annual annualized lifetime life reactive mvar qg voltage volt kv vg vm vmax vmin vset '
    'angle mbase inertia damping droop reactance resistance mttf mttr efor outage '
    'lat latitude lon lng long longitude sulfur valve pump pumping roundtrip',
    # These say so only where no word points to a role.
    'aside': 'year built build commissioned age zone region area country state owner type '
    'technology tech category group carrier class cluster color colour date hour hours period '
    'month day weeks committable commit weight for comment comments note notes',
}
CONCEPTS = {word: concept for concept, words in _WORDS.items() for word in words.split()}

POWER = {'w': 1e-6, 'kw': 1e-3, 'mw': 1.0, 'gw': 1e3}  # in MW
# In MMBtu. The field writes MBtu for a million Btu.
HEAT = {'btu': 1e-6, 'mbtu': 1.0, 'mmbtu': 1.0, 'therm': 0.1} | {
    unit: gigajoules / 1.05505585262
    for unit, gigajoules in {
        'kj': 1e-6,
        'mj': 1e-3,
        'gj': 1.0,
        'kcal': 4.1868e-6,
        'gcal': 4.1868,
    }.items()
}
CURRENCIES = {
    word: words.split()[0]
    for words in (
        '$ usd dollar dollars',
        '€ eur euro euros',
        '£ gbp',
        '₹ rs inr',
        '¥ cny rmb yuan jpy',
        'cent cents ct ¢',
        'kusd keur',
        'musd meur',
        'mill mills',
        *['aud', 'cad', 'chf', 'dkk', 'nok', 'sek', 'brl'],
    )
    for word in words.split()
}
SECONDS = {
    word: seconds
    for seconds, words in {
        1.0: 's sec second',
        60.0: 'min minute minutes',
        3600.0: 'h hr hrs hour hours hourly',
        86400.0: 'day',
        31536000.0: 'yr year',
    }.items()
    for word in words.split()
}
