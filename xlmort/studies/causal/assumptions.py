"""What the results assume. Each report ends its warnings with those that apply to it."""

from xlmort.findings import note

ASSOCIATION = note(
    "Associations are not effects. The results are causal only if the arrows are right, no "
    "common cause is left out, and the relative risks are themselves causal."
)
DIAGRAM = note(
    "The arrows are your assumption: nothing here tests them. Associations are not effects, and "
    "links estimated from separate tables can be badly wrong."
)
REGRESSION = note(
    "The aggregated regression can be badly wrong, however well it fits: age and time shift both "
    "the shares and the links, and associations are not effects. Use one age band at a time, and "
    "a real cross-table wherever you have one."
)
TREND = note(
    "The trend is the shares' main direction of change, carried on at its past pace. It is an "
    "extrapolation, and associations are not effects."
)
MIXTURE = note(
    "The links are taken as linear and the same everywhere, and each population's own shifts as "
    "independent of its share. If not, the aggregated regression can be badly wrong: "
    "associations are not effects."
)
