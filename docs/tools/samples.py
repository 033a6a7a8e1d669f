"""The public files that the tutorials download, and their copies in `UNSPIN_SAMPLE_DATA`."""

import os
from pathlib import Path

from . import ROOT

DATA = Path(os.environ.get("UNSPIN_SAMPLE_DATA", ROOT.parent / "shared" / "data")).resolve()

_HOST = "https://raw.githubusercontent.com/"
_EXAMPLES = "aris-mav/NMRInversions.jl/{}/example_data/{}".format
_COPIES = {
    _EXAMPLES("80e4108", "geospec_txt/CPMG_bunter.txt"): "nmr/geospec-t2/CPMG_bunter.txt",
    _EXAMPLES("80e4108", "spinsolve_txt/IRCPMG/acqu.par"): "nmr/spinsolve-t1t2-berea/acqu.par",
    _EXAMPLES("9cf21ec", "spinsolve_txt/IRCPMG/T1IRT2.dat"): "nmr/spinsolve-t1t2-berea/T1IRT2.dat",
    "cheminfo/jcamp-data-test/423e193/data/nmr/nanalysis/pseudoT1.jdx": "nmr/jcamp-t1/pseudoT1.jdx",
    "qMRLab/qMRLab/db4837c/Data/MWF_demo/MET2data.mat": "mri/cord-32-echoes/MET2data.mat",
    **{
        f"GSTT-CSC/hazen/ce5426a/tests/data/relaxometry/T1/site4_philips/plate5/IM_06{k}3": (
            f"mri/nist-phantom/T1-philips-tr1s/IM_06{k}3"
        )
        for k in range(6)
    },
    **{
        f"KirstenKoolstra/distortion_correction/c802ad3/data/{k}/data.mat": (
            f"mri/halbach-tubes/data{k}.mat"
        )
        for k in (1, 2)
    },
}


def copy_of(address: str) -> Path:
    return DATA / _COPIES[address.removeprefix(_HOST)]
