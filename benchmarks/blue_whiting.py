"""Blue whiting's catch scenarios for 2025, with ICES's reference points, beside ICES's own."""

import pandas as pd

import yearclass
from benchmarks.measure import DATA, show
from benchmarks.stocks import fitted

OURS = {
    "Fmsy": "MSY approach",
    "F = 0": "No fishing",
    "F = F2024": "F = 0.51",
    "Flim": "F = 0.88",
    "SSB 2026 = SSB 2025": "SSB 2026 = SSB 2025",
    "SSB 2026 = Btrigger": "SSB 2026 = MSY Btrigger",
    "SSB 2026 = Blim": "SSB 2026 = Blim",
}


def main():
    points = {"fmsy": 0.32, "blim": 1.5e6, "btrigger": 2.25e6}
    advice = yearclass.advise(
        fitted("blue-whiting-2024")[0], advice_year=2025, f=[0.51, 0.88], **points
    )
    ours = advice.tables["catch_options"].set_index("option").loc[list(OURS.values())]
    ours = ours.set_axis(list(OURS))
    ices = pd.read_csv(DATA / "results/blue-whiting-2024-advice.csv", index_col="basis")
    show("Ours, then ICES's", ours[["catch", "fbar", "ssb_next_year"]].join(ices))
    stock = ours["ssb"]["Fmsy"] / ices["ssb_2026"]["SSB 2026 = SSB 2025"]
    catch = ours["catch"]["Fmsy"] / ices["catch_2025"]["Fmsy"]
    print(
        f"Advice over ICES's: {catch:.3f} = SSB in 2025 {stock:.3f} x catch per SSB {catch / stock:.3f}"
    )


if __name__ == "__main__":
    main()
