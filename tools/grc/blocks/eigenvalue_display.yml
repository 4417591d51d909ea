label: Eigenvalue Display
summary: Shows the count, the eigenvalue spectrum, the criterion and their history.
widget: true
parameters: [title, theme, panels, history]
inputs: [*estimate_in]
