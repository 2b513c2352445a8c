"""Early diagenesis in one dimension: EPA's SDM (Morse and Eldridge 2007), corrected.

Depth is in cm and time in years. Concentrations are in mM: solutes per volume of pore water, solids
per volume of solid. Amounts are in umol cm-2, and fluxes are positive into the sediment.
"""
