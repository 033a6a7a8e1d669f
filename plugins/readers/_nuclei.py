"""Gyromagnetic ratios, from Harris et al., "NMR nomenclature" (IUPAC recommendations 2001)."""

import re

from unspin.sdk import InputError

# In 10⁶ rad/(s T), by magnitude.
_RATIOS = """
    1H 267.5222  2H 41.0663  3H 285.3498  3He 203.8016  6Li 39.3717  7Li 103.9771  9Be 37.5967
    10B 28.7468  11B 85.8470  13C 67.2828  14N 19.3378  15N 27.1262  17O 36.2808  19F 251.8148
    23Na 70.8085  25Mg 16.3887  27Al 69.7627  29Si 53.190  31P 108.394  33S 20.5569  35Cl 26.2420
    37Cl 21.8437  39K 12.5006  43Ca 18.0307  45Sc 65.0880  51V 70.4551  59Co 63.32  63Cu 71.1179
    67Zn 16.7669  71Ga 81.8117  77Se 51.2539  79Br 67.2562  81Br 72.4978  87Rb 87.8640
    109Ag 12.5186  113Cd 59.6092  119Sn 100.317  127I 53.8957  129Xe 74.5210  133Cs 35.3325
    195Pt 58.385  199Hg 48.4579  205Tl 156.9219  207Pb 55.8046
"""


def gyromagnetic_ratio(nucleus: str) -> float:
    """In rad/(s T), for a name such as 7Li or Li-7."""
    name = "".join(re.findall(r"\d", nucleus) + re.findall(r"[a-z]", nucleus.lower()))
    ratios = dict(re.findall(r"(\S+) (\S+)", _RATIOS.lower()))
    if name not in ratios:
        raise InputError(
            f"The gyromagnetic ratio of '{nucleus[:20]}' is not known. Name the nucleus, as in "
            "`nucleus=7Li`, or give b values with `axis_files`."
        )
    return float(ratios[name]) * 1e6
