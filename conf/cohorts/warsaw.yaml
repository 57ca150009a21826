# Adults with schizophrenia and controls, RepOD.
dataset: warsaw_schizophrenia
