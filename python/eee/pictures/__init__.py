"""Plots, and the words that displays and summaries share.

figures, timeline      `plot`: one window, or many over time
explanation            `explain`: why a window has its count; `explanation_plot` draws it
bearing_plot           the picture of `gr-eee bearings`
survey_plot            the picture of `gr-eee survey`
map_plot               the picture of `gr-eee locate`; `map_layout` is shared with its display
sweep_figure           the picture of a study
clock                  a stream's true time, gaps included
style, shown           what all pictures share: colours, files, words and levels
"""
