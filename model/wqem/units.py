"""WQEM counts in kg of each element, metres and seconds. These are kg in one mmol."""

KG_C, KG_N, KG_P, KG_SI, KG_O2 = 12e-6, 14e-6, 31e-6, 28e-6, 32e-6
