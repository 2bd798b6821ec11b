"""The name, unit and meaning of each value."""

from atrialab.plugin import Definition

# Tables and printed pages follow this order.
_VALUES = {
    "p_duration": (
        "ms",
        "P duration",
        "The time from the earliest P onset to the latest P offset over the leads. For one lead, "
        "the time between that lead's own bounds.",
    ),
    "pr_interval": (
        "ms",
        "PR interval",
        "The time from the earliest P onset to the earliest QRS onset.",
    ),
    "p_axis": (
        "°",
        "P axis",
        "The direction of the P wave's net area in the frontal plane, with lead I at 0° and lead "
        "II at 60°.",
    ),
    "p_terminal_force": (
        "µV·ms",
        "P terminal force",
        "The duration times the depth of the final negative phase in V1, as a positive number. It "
        "is 0 if there is no such phase.",
    ),
    "interatrial_block": (
        "",
        "Interatrial block",
        "None if the P duration is under block_ms (120 ms by default). Otherwise advanced if the "
        "wave is positive and then negative in II, III and aVF, and partial if it is not. It needs "
        "those three leads, or two other limb leads.",
    ),
    "p_dispersion": (
        "ms",
        "P dispersion",
        "The longest minus the shortest P duration over the leads.",
    ),
    "p_voltage": (
        "µV",
        "P voltage",
        "The size of the P wave's largest deflection from its baseline in lead I.",
    ),
    "p_amplitude": (
        "µV",
        "P amplitude",
        "The largest deflection of the P wave from its baseline. In one lead it has a sign. Over "
        "all leads it is the size of the largest.",
    ),
    "p_area": (
        "µV·ms",
        "P area",
        "The area between the P wave and its baseline, with both phases counted as positive. Over "
        "all leads it is the largest lead's area.",
    ),
    "p_triangle_area": (
        "µV·ms",
        "P area as a triangle",
        "Half the P duration times the size of the P amplitude in lead II, as the area is "
        "estimated by hand.",
    ),
    "p_peak_time": (
        "ms",
        "P peak time",
        "The time from the lead's P onset to its largest deflection. For a wave in V1 that is "
        "positive and then negative, it is the time to the lowest point.",
    ),
    "p_terminal_depth": (
        "µV",
        "Terminal P depth",
        "The depth of the final negative phase in V1, as a positive number. It is 0 if there is no "
        "such phase.",
    ),
    "deep_terminal_negativity": (
        "",
        "Deep terminal negativity",
        "Whether the P wave in V1 is positive and then negative, with a negative phase deeper than "
        "deep_uv (100 µV by default).",
    ),
    "p_shape": (
        "",
        "P shape",
        "The phases of the lead's median P wave: + (upright), - (inverted), +/- or -/+ (biphasic), "
        "flat, or undetermined where noise hides them.",
    ),
    "biphasic_inferior_leads": (
        "leads",
        "Biphasic inferior leads",
        "In how many of the leads II, III and aVF the P wave is positive and then negative.",
    ),
    "atypical_block": (
        "",
        "Atypical advanced block",
        "By duration: the shapes of advanced block, in a wave shorter than block_ms. By "
        "morphology: a long wave that is biphasic in III and aVF but upright in II, or biphasic in "
        "II but inverted in III and aVF.",
    ),
    "mvp_score": (
        "points",
        "MVP score",
        "The morphology-voltage-P-wave-duration score, from 0 to 6. The grade of interatrial "
        "block, a low voltage in lead I and a long P duration each give 0 to 2 points.",
    ),
    "p_share": (
        "%",
        "Beats with a P wave",
        "The share of the readable beats that follow a P wave. Beats in fibrillation or flutter "
        "count as having none.",
    ),
    "beats_measured": (
        "beats",
        "Beats measured",
        "The number of readable sinus beats from which the P-wave indices come.",
    ),
    "beats_left_out": (
        "beats",
        "Beats left out",
        "The number of beats that were not measured.",
    ),
    "left_out": (
        "",
        "Why beats were left out",
        "The reasons why beats were not measured, each with its number of beats.",
    ),
}
UNITS = {name: unit for name, (unit, _, _) in _VALUES.items()}
DEFINITIONS = {name: Definition(title, text) for name, (_, title, text) in _VALUES.items()}
