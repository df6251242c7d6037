"""The figures of PyPSA's standard types, which it leaves out of the folders that it writes.

These are the types for 110 kV and above, as PyPSA 1.4 has them. Any other must be in the folder's own table of types.
"""

# Ohms a kilometre.
LINE_REACTANCES = {
    "149-AL1/24-ST1A 110.0": 0.41,
    "184-AL1/30-ST1A 110.0": 0.4,
    "243-AL1/39-ST1A 110.0": 0.39,
    "305-AL1/39-ST1A 110.0": 0.38,
    "48-AL1/8-ST1A 110.0": 0.46,
    "70-AL1/11-ST1A 110.0": 0.45,
    "94-AL1/15-ST1A 110.0": 0.44,
    "122-AL1/20-ST1A 110.0": 0.43,
    "490-AL1/64-ST1A 220.0": 0.285,
    "490-AL1/64-ST1A 380.0": 0.253,
    "490-AL1/64-ST1A 110.0": 0.37,
    "679-AL1/86-ST1A 110.0": 0.36,
    "679-AL1/86-ST1A 220.0": 0.275,
    "679-AL1/86-ST1A 380.0": 0.25,
    "N2XS(FL)2Y 1x120 RM/35 64/110 kV": 0.166,
    "N2XS(FL)2Y 1x185 RM/35 64/110 kV": 0.156,
    "N2XS(FL)2Y 1x240 RM/35 64/110 kV": 0.149,
    "N2XS(FL)2Y 1x300 RM/35 64/110 kV": 0.144,
    "Al/St 240/40 2-bundle 220.0": 0.301,
    "Al/St 240/40 3-bundle 300.0": 0.265,
    "Al/St 240/40 4-bundle 380.0": 0.246,
    "Al/St 490/64 4-bundle 380.0": 0.16,
    "HTLS 4-bundle 380.0": 0.26,
    "Al/St 560/50 4-bundle 750.0": 0.276,
}

# s_nom in MVA; then vsc, vscr and tap_step, in percent.
TRANSFORMERS: dict[str, tuple[float, float, float, float]] = {
    "100 MVA 220/110 kV": (100, 12, 0.26, 1.5),
    "160 MVA 380/110 kV": (160, 12.2, 0.25, 1.5),
    "25 MVA 110/10 kV": (25, 10.04, 0.276, 1.5),
    "25 MVA 110/20 kV": (25, 11.2, 0.282, 1.5),
    "40 MVA 110/10 kV": (40, 10.04, 0.295, 1.5),
    "40 MVA 110/20 kV": (40, 11.2, 0.302, 1.5),
    "63 MVA 110/10 kV": (63, 10.04, 0.31, 1.5),
    "63 MVA 110/20 kV": (63, 11.2, 0.322, 1.5),
}
