"""Published product formulas, with coefficients that their authors optimised for a small error.

- Omelyan, Mryglod and Folk, Computer Physics Communications 146, 188 (2002).
- Blanes and Moan, Journal of Computational and Applied Mathematics 142, 313 (2002).
- Maležič and Ostmeyer, arXiv:2601.18756.
- Morales, Costa, Burgarth, Sanders and Berry, arXiv:2210.15817.
- Sofroniou and Spaletta, Optimization Methods and Software 20, 597 (2005).

Each name ends in the formula's order, which is checked when it is first used.
"""

import re
from collections.abc import Iterable
from functools import cache

from lcusim.errors import check_choice
from lcusim.formulas.products import Base, ProductFormula
from lcusim.formulas.suzuki import Suzuki

# fmt: off
_SHARES = {
    "omelyan_2": (0.19318332750377032, 0.3068166724962297),
    "blanes_moan_4": (
        0.0792036964311957, 0.2228614958676077, 0.3246481886897062, 0.1096884778767498,
        -0.3667132690474257, 0.1303114101821663,
    ),
    "malezic_ostmeyer_4": (
        0.07408257218046327, 0.2329230883743388, 0.2968205606346684, 0.12208698938693326,
        -0.35015363234342445, 0.12424042176702074,
    ),
    "blanes_moan_6": (
        0.0502627644003922, 0.3149606169276942, 0.4924263724898759, 0.2370639139781219,
        0.3463581898507269, -0.3627627792543448, 0.1956024886000532, -0.4251187677976908,
        -0.4473464826954781, 0.0985536835006499,
    ),
    "malezic_ostmeyer_6": (
        0.037251326545569924, 0.12060027879378156, 0.26606299446076354, 0.16366855333814317,
        0.07131683832743758, 0.05811750859233342, 0.18870769723425512, -0.2000160050788785,
        0.07414571453753038, 0.08734580124335789, 0.04423497736077783, -0.23082183829103042,
        -0.2371978289220493, 0.0565839818580078,
    ),
}
_COMPOSITIONS = {
    "morales_8": (
        0.5935806040085062, -0.469160123470042, 0.27435664258984677, 0.17193879484656774,
        0.23439874482541384, -0.4861642448032619, 0.4961736738811466, -0.3266021894843913,
        0.2327167934936986, 0.09824955741470853,
    ),
    "sofroniou_spaletta_10": (
        0.049674370639729876, 0.050665090759924494, 0.05194250296244965, -0.3920333537086399,
        -0.0048663605831352616, 0.41143087395589023, 0.10308739852747108, -0.3991056301360359,
        0.36613344954622673, 0.1119934239998102, 0.07497334315589144, -0.2697334056545107,
        0.13096206107716488, -0.22959284159390708, 0.027918383235078066, 0.3130961034151085,
        0.07879572252168641,
    ),
}
# fmt: on

BASES = (*(f"suzuki_{order}" for order in (2, 4, 6, 8)), *_SHARES, *_COMPOSITIONS)
"""The names of the built-in product formulas, which a `base` argument takes.

Each name ends in the formula's order. Suzuki's also exist at higher even orders, as `suzuki_10`.
"""

BaseLike = str | Base | Iterable[float]


def as_base(base: BaseLike | int) -> Base:
    """A formula from its name, from its shares, or from Suzuki's χ."""
    if isinstance(base, Base):
        return base
    if isinstance(base, int):
        return Suzuki(base)
    return _named(base) if isinstance(base, str) else ProductFormula(base)


@cache
def _named(name: str) -> Base:
    if re.fullmatch(r"suzuki_([1-9]\d{0,2}[02468]|[2468])", name):
        return Suzuki(int(name.removeprefix("suzuki_")) // 2)
    order = int(check_choice("base", name, BASES).rpartition("_")[2])
    if name in _SHARES:
        return ProductFormula(_SHARES[name], order, name)
    return ProductFormula.composition(_COMPOSITIONS[name], order, name)
