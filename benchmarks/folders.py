"""Every real folder: what is read or why not, and ASAP files against the SAM files beside them."""

import numpy as np

import yearclass
from benchmarks.measure import DATA, show

SETTINGS = {
    "icelandic-cod": {"units": {"weights": "g", "catch": "kilotonnes"}},
    "norwegian-herring": {"units": {"numbers": "millions"}},
    "north-sea-plaice": {"files": {"surveys": "fleet_2021.dat"}},
    "north-sea-plaice-raw": {"files": {"surveys": "fleet_WKNSCS_2022.txt"}},
}
"""What no file says: units, and the choice between tuning files."""


def folders():
    return sorted(path for path in (DATA / "stocks").iterdir() if path.is_dir())


def asap_against_sam(folder):
    files = [file for file in folder.iterdir() if "asap" in file.name.lower()]
    if not files or len(list(folder.iterdir())) == 1:
        return None
    asap, sam, row = yearclass.read_stock(files[0]), yearclass.read_stock(folder), {}
    for name in ("catch_numbers", "catch_weights", "weights", "maturity", "natural_mortality"):
        one, other = (getattr(stock, name) for stock in (asap, sam))
        gaps = np.abs(one / other.where(other > 0) - 1).stack().dropna()
        row |= {f"{name} median": gaps.median(), f"{name} max": gaps.max()}
    return row


def main():
    rows = {}
    for folder in folders():
        rows[folder.name] = {"settings": ", ".join(SETTINGS.get(folder.name, "-"))}
        try:
            found = yearclass.inspect_stock(folder, SETTINGS.get(folder.name))
        except yearclass.InputError as error:
            print(
                f"{folder.name} is refused: {str(error).splitlines()[0].replace(str(folder), '')}"
            )
            continue
        rows[folder.name] |= {
            "years": "{}-{}".format(*found["years"]),
            "ages": "{}-{}".format(*found["ages"]),
            "surveys": len(found["surveys"]),
            "mean catch (t)": f"{found['mean_catch_tonnes']:,.0f}",
            "warnings": len(found["warnings"]),
        }
    show(f"{sum('years' in row for row in rows.values())} of {len(rows)} folders are read", rows)
    pairs = {folder.name: row for folder in folders() if (row := asap_against_sam(folder))}
    show("Relative differences between ASAP and SAM files", pairs)


if __name__ == "__main__":
    main()
