"""Monte Carlo studies, and pictures of what was counted.

study, sweep_figure    how often each method is right as one parameter varies, and its picture
compare                `compare_methods`: such a study of one's own scene
paper, questions       the studies of the EEE paper, and of what it leaves open
figures, timeline      `plot`: one window, or many over time
bearing_plot           the picture of `gr-eee bearings`
survey_plot            the picture of `gr-eee survey`
clock                  a stream's true time, gaps included
pictures, shown        what all pictures share: colours, files, words and levels
"""
