# First-episode psychosis and controls at rest, OpenNeuro ds003947. Other people than in ds003944.
dataset: bids
task: [rest]
label_column: type
classes: {psychosis: [Psychosis], control: [Control]}
positive: psychosis
resample: 1000 # Seven sidecars say 1000 Hz, and the others 3000 Hz.
