"""The five named warming pathways.

Degrees Celsius above 1850-1900: the central estimates of IPCC (2021), AR6 WG1, Figure SPM.8a.
"""

_YEARS = (2015, 2020, 2030, 2040, 2050, 2060, 2070, 2080, 2090, 2099)
_DEGREES = {
    "ssp119": (1.10, 1.23, 1.44, 1.55, 1.57, 1.54, 1.50, 1.46, 1.42, 1.38),
    "ssp126": (1.10, 1.23, 1.46, 1.62, 1.72, 1.78, 1.80, 1.79, 1.76, 1.72),
    "ssp245": (1.10, 1.23, 1.48, 1.71, 1.95, 2.17, 2.35, 2.51, 2.65, 2.75),
    "ssp370": (1.09, 1.22, 1.49, 1.78, 2.10, 2.44, 2.80, 3.18, 3.57, 3.91),
    "ssp585": (1.11, 1.25, 1.58, 1.93, 2.35, 2.80, 3.28, 3.78, 4.30, 4.73),
}

PATHWAYS: dict[str, dict[float, float]] = {
    name: dict(zip(_YEARS, degrees, strict=True)) for name, degrees in _DEGREES.items()
}
