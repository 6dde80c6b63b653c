# SPDX-License-Identifier: GPL-3.0-or-later
"""The text that `decode` and `rx` print at the end, from the entries of their JSON report."""

from typing import Any

Entry = dict[str, Any]

_HARMLESS_CLIPPED_SHARE = 1e-3


def describe_counts(counts: dict[str, int], samples: int) -> list[str]:
    """A line for each thing that happened to the samples."""

    def share(name: str) -> str:
        return f"in {100 * counts[name] / samples:.3g}% of samples"

    kinds = {"pulses": "blanked_samples", "narrowband": "jammed_samples"}
    jammers = [f"{kind} {share(name)}" for kind, name in kinds.items() if counts[name]]
    lines = [f"jammers removed: {', '.join(jammers)}"] if jammers else []
    if counts["thinned_search_samples"]:
        lines.append(f"search thinned to keep up: {share('thinned_search_samples')}")
    if counts.get("clipped_samples", 0) > _HARMLESS_CLIPPED_SHARE * samples:
        lines.append(f"clipping: {share('clipped_samples')}; lower the radio's gain")
    if "overflows" in counts:
        lines.append(f"overflows: {counts['overflows']}")
    return lines


def describe_code(entry: Entry) -> str:
    path = ", long-code path" if entry["long_code_path"] else ""
    heading = f"{_name(entry)} ({entry['code_chips']} chips{path})"
    if not _was_heard(entry):
        return f"{heading}: no lock"
    carrier = f"{entry['carrier_cycles_per_symbol']:+.3f} cycles a symbol"
    if entry["carrier_offset_hz"] is not None:
        carrier = f"{entry['carrier_offset_hz']:+.1f} Hz"
    parts = [
        f"{entry['symbols']} symbols",
        f"SINR {entry['sinr_db']:.1f} dB",
        f"{entry['update_rate']:.0%} updates",
        f"carrier {carrier}",
    ]
    if entry["locks"] > 1:
        parts.append(f"{entry['locks']} locks")
    if entry["packets"] or entry["damaged_packets"]:
        parts.append(f"{entry['packets']} packets ({entry['damaged_packets']} damaged)")
    return f"{heading}: {', '.join(parts)}"


def tabulate(entries: list[Entry], sample_rate_hz: float | None) -> str:
    """A row for each code that was heard."""
    heard = list(filter(_was_heard, entries))
    time, carrier = ("s", "Hz") if sample_rate_hz else ("sample", "cycles/symbol")
    rows = [
        [
            "Code",
            f"From ({time})",
            "To",
            "Locks",
            "Symbols",
            "SINR (dB)",
            f"Carrier ({carrier})",
            "Packets",
            "Damaged",
        ]
    ]
    for entry in heard:
        ends = (entry["first_sample"], entry["last_sample"])
        if sample_rate_hz:
            when = [f"{max(0, sample) / sample_rate_hz:.4f}" for sample in ends]
            offset = f"{entry['carrier_offset_hz']:+.1f}"
        else:
            when = [f"{max(0, sample):.0f}" for sample in ends]
            offset = f"{entry['carrier_cycles_per_symbol']:+.3f}"
        rows.append(
            [
                _name(entry),
                *when,
                str(entry["locks"]),
                str(entry["symbols"]),
                f"{entry['sinr_db']:.1f}",
                offset,
                str(entry["packets"]),
                str(entry["damaged_packets"]),
            ]
        )
    packets = sum(entry["packets"] for entry in heard)
    total = f"{len(heard)} of {len(entries)} codes heard, {packets} packets"
    return "\n".join([*(_aligned(rows) if heard else []), total])


def describe_antennas(entry: Entry) -> str:
    """A row for each antenna."""
    together_db = entry["sinr_db"]

    def adds(each: Entry) -> str:
        if not each["used"]:
            return "left out"
        if together_db is None:
            return "-"
        without_db = each["without_sinr_db"]
        return (
            "the lock" if without_db is None else f"{round(together_db - without_db, 1) + 0:+.1f}"
        )

    rows = [["Antenna", "Input (dB)", "SINR alone (dB)", "Adds (dB)"]]
    rows += [
        [
            each["name"],
            "silent" if each["input_db"] is None else f"{each['input_db']:.1f}",
            "no lock" if each["alone_sinr_db"] is None else f"{each['alone_sinr_db']:.1f}",
            adds(each),
        ]
        for each in entry["each"]
    ]
    outcome = "no lock" if together_db is None else f"{_name(entry)} has SINR {together_db:.1f} dB"
    return "\n".join([f"antennas, on the strongest stretch: {outcome}", *_aligned(rows)])


def _aligned(rows: list[list[str]]) -> list[str]:
    name_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join([name.ljust(name_width), *map(str.rjust, cells, widths)]) for name, *cells in rows
    ]


def _was_heard(entry: Entry) -> bool:
    return entry["locked"] and entry["sinr_db"] is not None


def _name(entry: Entry) -> str:
    return entry["code"] if len(entry["code"]) <= 40 else entry["code"][:37] + "..."
