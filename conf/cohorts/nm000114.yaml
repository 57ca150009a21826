# Major depression and controls with closed eyes (Mumtaz and others), NEMAR nm000114.
dataset: bids
task: [eyesClosed]
pattern: "sub-{label}*"
classes: {depression: [MDDS], control: [HS]}
positive: depression
line_freq: 50 # The sidecars give none. It was recorded in Malaysia.
