"""What a replay says of itself: how it differs from the record."""

from typing import Any

from thermorig.cli.tables import print_table
from thermorig.daq.durations import format_duration
from thermorig.daq.report.comparison import COMPARISON_FILE, side_by_side

_MOST_LISTED = 20


def print_comparison(found: dict[str, Any], *, is_closed: bool) -> None:
    if is_closed:
        results = [
            [name, row["unit"], *side_by_side(row["recorded"], row["replayed"])]
            for name, row in found["results"].items()
        ]
        print_table("Results", ["", "", "record", "replay (simulated)", "change"], results, words=2)
        worst: dict[str, list[str]] = {}
        for name, row in sorted(found["channels"].items(), key=lambda item: item[1]["rmse"]):
            if row["unit"] and not row["is_input"]:
                worst[row["unit"]] = [
                    name,
                    row["unit"],
                    f"{row['bias']:+.3g}",
                    f"{row['rmse']:.3g}",
                ]
        heads = ["", "", "bias", "RMSE"]
        print_table("The furthest channel of each unit", heads, sorted(worst.values()), words=2)
    tallies = [
        [
            name,
            *(
                "" if row[k] is None else str(row[k])
                for k in ("recorded_changes", "replayed_changes")
            ),
            format_duration(row["compared_s"]),
            str(row["differences"]),
        ]
        for name, row in found["decisions"].items()
    ]
    print_table(
        "Decisions", ["", "changes recorded", "replayed", "compared", "differences"], tallies
    )
    listed = [
        f"{_moment(row['start'])}  {row['name']} is {row['replayed']}, but was recorded "
        f"{row['recorded']}, for {format_duration(row['duration_s'])}"
        for row in found["differences"]
    ]
    unseen = [
        f"Not compared: {row['name']}, {_moment(row['start'])} to {_moment(row['end'])}: "
        f"{row['why']}."
        for row in found["not_compared"]
    ]
    for lines in (listed, unseen):
        for line in lines[:_MOST_LISTED]:
            print(line)
        if lines[_MOST_LISTED:]:
            print(f"… and {len(lines) - _MOST_LISTED} more, in {COMPARISON_FILE}.")
    for note in found["notes"]:
        print(note)
    if listed:
        print(f"{len(listed)} difference{'s' * (len(listed) > 1)} from the record.")
    elif any(row["compared_s"] for row in found["decisions"].values()):
        print(f"No difference from the record{', where it could be compared' * bool(unseen)}.")
    elif not is_closed:
        print("No decision could be compared with the record.")


def _moment(iso: str) -> str:
    return iso[:19].replace("T", " ")
