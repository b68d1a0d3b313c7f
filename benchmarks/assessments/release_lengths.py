"""Write the Indian Ocean tag releases by length, for indian-ocean-yellowfin.yaml.

The assessment gave each tagged fish the age at which the growth curve reaches its length. This
turns those ages back into lengths, so that a fit need not carry age.
"""

from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared" / "data" / "indian-ocean-yellowfin"
TARGET = ROOT / "out" / "indian-ocean-releases.csv"


def main() -> None:
    """Spread each group evenly over the centimetres that are nearest to its age."""
    curve = pd.read_csv(DATA / "biology_at_age.csv")
    releases = pd.read_csv(DATA / "tag_releases.csv")
    ends = [
        np.interp(releases["age_quarters"] + half, curve["age_quarters"], curve["length_cm"])
        for half in (-0.5, 0.5)
    ]
    releases["length"] = [range(round(low), round(high)) for low, high in zip(*ends, strict=True)]
    releases["released"] /= releases["length"].map(len)
    TARGET.parent.mkdir(exist_ok=True)
    columns = ["tag_group", "year", "quarter", "region", "length", "released"]
    releases.explode("length")[columns].to_csv(TARGET, index=False)
    print(f"Wrote {TARGET}")


if __name__ == "__main__":
    main()
