# SPDX-License-Identifier: GPL-3.0-or-later
"""The words for every notice of the blocks.

A notice is a kind and named values. In the words for its kind, `{name}` stands for that value, or
for the entry "name=value" if there is one; names are filled in alphabetically. The C++ half takes
this table as it loads, so that a block can speak without waiting for Python's lock.
"""

# Why a CPI is dropped: the cause, and the cure.
DROPS = {
    "lost_samples": (
        "samples were lost",
        "lower the sample rate, or give the radio larger buffers",
    ),
    "retune": ("the radio was retuned", "leave its frequency and rate alone while it runs"),
    "gain_step": ("the gain stepped", "turn automatic gain (AGC) off, and leave the gains alone"),
    "phase_step": ("the phase jumped", "look for a retune, lost samples or a loose cable"),
    "no_signal": ("the direct path vanished", "check that the transmitter keeps running"),
    "interference": ("interference hid the direct path", "move to a quieter carrier"),
    "not_finite": ("samples were not finite", "check their format"),
    "new_design": ("the transmitter switched its design", "no cure is needed"),
}

_STABILIZE = "add a train_stabilizer, or let the receiver stabilize"
_SIGNAL = {
    "dropped_cpi": "a CPI is dropped at {time} s, since {reason}",
    **{f"reason={name}": f"{cause}; {cure}" for name, (cause, cure) in DROPS.items()},
    # Any other cause is a sentence from `diagnosis`.
    "no_lock": "no lock: {cause}",
    "late_lock": "the lock came late. Until then: {cause}",
    "lost_lock": "no lock from {time} s on: {cause}",
    "cause=short_bursts": "the samples come in bursts that are too short, and a lock needs up to "
    "{samples_needed} without a gap; lower the sample rate, use fewer pulses, or give an offset",
    "cause=short_stream": "the stream is too short: a lock needs up to {samples_needed} samples; "
    "record for longer, or give an offset",
    "cause=not_heard": "this train is not heard; check the transmitter, the tuning, the gains, "
    "the sample rate and the codes",
    "interference": "interference raises the floor by {db} dB, which hides weak targets; move to "
    "a quieter carrier",
    "clipping": "the receiver clips, which makes false targets; lower the gains",
    "unmended_interference": "interference raises the floor by {db} dB; " + _STABILIZE,
    "carrier_offset": "the receiver is tuned {hertz} Hz beside the transmitter, so velocities are "
    "wrong; " + _STABILIZE,
}

_RADIO = {
    "other_rate": "the radio's rx_rate is {radio} Hz, but the train's sample rate {train}, so "
    "ranges and velocities are scaled wrongly",
    "other_carrier": "the radio is tuned to {radio_ghz} GHz, but the train's carrier is "
    "{train_ghz} GHz. Unless a converter makes up the difference, velocities are {ratio} times "
    "the true ones, except that detections follow a retune in mid-run; restart with that carrier",
    "jittery_times": "the radio's times jitter, so with a fixed offset ranges may shift and small "
    "losses go unseen; let the synchronizer find the direct path",
    "unplaced_train": "the train's place is unknown: 'start_time' needs rx_time tags, and a fixed "
    "offset does not survive a loss of unknown size",
}

_TOO_LATE = (
    "connect it before that block, or leave it out. A receiver holds a correlator and a Doppler "
    "bank already"
)
_STAGES = {  # by what a stream holds, and what its reader takes
    ("samples", "correlations"): "put a golay_correlator or a receiver between them",
    ("samples", "maps"): "put a receiver between them",
    ("correlations", "maps"): "put a doppler_bank between them",
    ("correlations", "samples"): _TOO_LATE,
    ("maps", "samples"): _TOO_LATE,
    ("maps", "correlations"): _TOO_LATE,
}
_SAME = ", so the maps are wrong or missing; give both the same {description}"
_WIRING = {
    **{
        f"{sent}_for_{taken}": f"{{block}} takes {taken}, but gets {sent} from {{sender}}; {cure}"
        for (sent, taken), cure in _STAGES.items()
    },
    "stabilizer_first": "a train_synchronizer follows a train_stabilizer; put it first, or leave "
    "it out",
    "stage_twice": "the stream passes {block} twice; leave one out. A receiver may hold one "
    "already",
    "other_value": "the {field} is {sent} in {sender}, but {taken} in {block}" + _SAME,
    "other_sequence": "the {field} differs between {sender} and {block}" + _SAME,
    "field=sample_rate": "sample rate",
    "field=pri_samples": "PRI in samples",
    "field=pulses": "number of pulses",
    "field=code_length": "code length",
    "field=antennas": "number of antennas",
    "field=samples_per_chip": "samples per chip",
    "field=codes": "set of codes",
    "field=p": "design (P)",
    "field=q": "weighting (Q)",
    "unfit_train": "the stream's pq_train tag does not fit {block}, so its CPIs are dropped; give "
    "transmitter and receiver the same train",
    "ignored_train": "ignoring a pq_train tag that does not fit the synchronizer's train",
    "unaligned": "a radio's samples reach {block} unaligned, so ranges are wrong and sidelobes "
    "high; put a train_synchronizer before it, or let the receiver synchronize",
    "raw_samples": "a radio's samples reach {block}; put a receiver that synchronizes between them",
    "unlocked_without_tags": "unlock() loses samples, so there are no more maps until a pq_cpi tag "
    "comes; put a train_synchronizer before {block}",
}

# After these a block has ended.
FAILURES = {
    "failure": "{block} has stopped: {cause}",
    "out_of_memory": "out of memory; use fewer pulses, a shorter PRI or a smaller grid",
}

WORDS = _SIGNAL | _RADIO | _WIRING | FAILURES
