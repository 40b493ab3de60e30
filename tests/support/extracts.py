"""The simulated scheme as a user's own files, under an administrator's headings."""

import pandas as pd

from xlmort.data.samples import scheme

OWN_HEADINGS = {
    "id": "Member No",
    "status": "Status",
    "sex": "Gender",
    "birth_date": "DOB",
    "entry_date": "Date Joined",
    "exit_date": "Date of Exit",
    "death_date": "Date of Death",
    "start_age": "NRA",
    "spouse_share": "Spouse %",
    "pension_pre97": "Pre 97 Pension",
    "pension_post97": "Post 97 Pension",
    "pension_post05": "Post 05 Pension",
    "postcode_group": "Area",
    "extract_date": "Extract Date",
}
ID_START = "ZQ-"


def write_extract(path, sample, headings=OWN_HEADINGS, lives=None):
    """A sample extract with other ids and amounts, and with dates that have the day first."""
    table = scheme.table(sample).iloc[:lives][list(headings)].copy()
    table["id"] = table["id"].str.replace("SAMPLE-", ID_START)
    for name in table:
        if name.endswith("_date"):
            table[name] = pd.to_datetime(table[name]).dt.strftime("%d/%m/%Y")
        elif name.startswith("pension_"):
            table[name] = (table[name] * 1.1).round(2)
        elif name == "spouse_share":
            table[name] = (table[name].fillna(0) * 100).map("{:.0f}%".format)
    table.rename(columns=headings).to_csv(path, index=False)
    return path


def scheme_files(folder):
    """A standard table, a scale and tranches that are not the sample's, by what each is."""
    table = scheme.table("standard table")
    tables = {
        "table": table.assign(mu=(table["mu"] * 1.04).round(7)),
        "improvements": pd.DataFrame({"age": range(20, 111), "improvement": 0.0125}),
        "tranches": scheme.table("tranches").assign(increase=[0, 0.03, 0.025], revaluation=0.02),
    }
    for kind, frame in tables.items():
        frame.to_csv(folder / f"my {kind}.csv", index=False)
    return {kind: folder / f"my {kind}.csv" for kind in tables}
