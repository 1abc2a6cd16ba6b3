"""Units of power, current and energy, as headings write them."""

import re

_UNIT = re.compile(r'(?<![^\W_])([kKmMgG]?)((?i:w|va|a))([hH]?)(?![^\W_])')
# As a tool leaves it that splits headings into words: K W, k_wh, kW-h.
_SPLIT = re.compile(r'(?i)(?<![^\W_])([kmg][ _]?)?(w|v[ _]?a|a)([ _.·-]?h)?(?![^\W_])')
_PREFIXES = {'': 1.0, 'm': 1e-3, 'k': 1e3, 'M': 1e6, 'G': 1e9}
_SPELT = {'kilo': 'k', 'mega': 'M', 'giga': 'G', 'watt': 'W', 'hour': 'h'}


def unit_in(heading: str) -> str | None:
    """Return the last unit in a heading, spelt properly. A bare 'a' needs a context."""
    heading = _SPLIT.sub(lambda found: re.sub(r'[\W_]', '', found[0]), heading)
    heading = re.sub(
        r'(?i)(kilo|mega|giga)?[ -]?watts?([ -]?hours?)?',
        lambda found: ' ' + ''.join(v for k, v in _SPELT.items() if k in found[0].lower()),
        re.sub(r'([kMG]W|(?<=[a-z]{2})W(?=h|\b)|(?i:kwh))(h?)', r' \1\2 ', heading),
    )
    for found in reversed(list(_UNIT.finditer(heading))):
        prefix, base, hours = found[1], found[2].upper(), found[3].lower()
        marked = re.search(r'[(\[]\s*$', heading[: found.start()]) or found[0] == heading
        if base == 'A' and not (marked or hours or re.search(r'(?i)current|strom', heading)):
            continue
        # People write mw for megawatts, and only a careful mW or mA for thousandths.
        small = prefix == 'm' and found[2].isupper()
        return ('m' if small else 'k' if prefix in ('k', 'K') else prefix.upper()) + base + hours
    return None


def is_unit(text: object) -> bool:
    """Say whether a text is a unit, and nothing more."""
    return bool(_UNIT.fullmatch(str(text).strip('[]() ')))


def conversion(given: str, wanted: str) -> float | None:
    """Return what turns one unit into another, or None if they measure different things."""
    if given.lower() == wanted.lower():
        return 1.0
    ours, theirs = (_UNIT.fullmatch(unit_in(unit) or '') for unit in (given, wanted))
    if not (ours and theirs) or ours.group(2, 3) != theirs.group(2, 3):
        return None
    return _PREFIXES[ours[1]] / _PREFIXES[theirs[1]]
