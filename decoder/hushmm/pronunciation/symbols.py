"""The words for signs, units and currencies."""

from hushmm.pronunciation.ways import Ways, chain

CURRENCIES = {
    "$": ("dollar", "dollars", "cent", "cents"),
    "€": ("euro", "euros", "cent", "cents"),
    "£": ("pound", "pounds", "penny", "pence"),
}
SIGNS: dict[str, Ways] = {
    "%": {"percent": 1.0},
    "&": {"and": 1.0},
    "+": {"plus": 1.0},
    "=": {"equals": 1.0},
    "@": {"at": 1.0},
    "×": {"times": 1.0, "by": 1.0},
    "÷": {"divided by": 1.0},
    "#": {"number": 1.0, "hash": 0.4, "pound": 0.4, "sharp": 0.4},
}
_SCALES = {"°c": {"celsius": 1.0, "centigrade": 0.3, "C": 0.3}, "°f": {"fahrenheit": 1.0, "F": 0.3}}
# What follows the bar is not made plural. One letter is a unit only straight after a numeral.
_UNITS = {
    "°": "degree",
    "¢": "cent",
    "mm": "millimeter",
    "cm": "centimeter",
    "m": "meter",
    "km": "kilometer",
    "mph": "mile| per hour",
    "kph": "kilometer| per hour",
    "km/h": "kilometer| per hour",
    "mg": "milligram",
    "g": "gram",
    "kg": "kilogram",
    "oz": "ounce",
    "lb": "pound",
    "lbs": "pound",
    "ml": "milliliter",
    "l": "liter",
    "tsp": "teaspoon",
    "tbsp": "tablespoon",
    "ms": "millisecond",
    "s": "second",
    "sec": "second",
    "secs": "second",
    "min": "minute",
    "mins": "minute",
    "h": "hour",
    "hr": "hour",
    "hrs": "hour",
    "v": "volt",
    "w": "watt",
    "kw": "kilowatt",
    "kwh": "kilowatt hour",
    "db": "decibel",
    "mb": "megabyte",
    "gb": "gigabyte",
    "tb": "terabyte",
} | {sign: names[0] for sign, names in CURRENCIES.items()}
_IRREGULAR_UNITS = {
    "ft": ("foot", "feet"),
    "hz": ("hertz", "hertz"),
    "khz": ("kilohertz", "kilohertz"),
    "mhz": ("megahertz", "megahertz"),
    "ghz": ("gigahertz", "gigahertz"),
    "k": ("thousand", "thousand"),
    "x": ("time", "times"),
}


def unit(name: str, count: str | None) -> Ways:
    """No ways unless it is a unit. `count` is the numeral before it, if one is."""
    if name in _SCALES:
        degrees = unit("°", count)
        return chain(degrees | {"": 0.5}, _SCALES[name]) | {w: p / 2 for w, p in degrees.items()}
    if name in _UNITS:
        noun, _, rest = _UNITS[name].partition("|")
        one, many = noun + rest, f"{noun}s{rest}"
    elif name in _IRREGULAR_UNITS:
        one, many = _IRREGULAR_UNITS[name]
    else:
        return {}
    # The singular also serves any count before a noun: "a twelve ounce latte".
    return {one: 1.0} if count == "1" else {one: 0.4, many: 1.0}
