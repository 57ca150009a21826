# First-episode psychosis and controls at rest, OpenNeuro ds003944.
dataset: bids
task: [Rest]
label_column: type
classes: {psychosis: [Psychosis], control: [Control]}
positive: psychosis
resample: 1000 # One sidecar says 3000 Hz.
