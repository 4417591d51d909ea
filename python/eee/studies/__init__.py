"""Monte Carlo studies of the methods.

study              how often each method is right as one parameter varies
compare            `compare_methods`: such a study of one's own scene
paper, questions   the studies of the EEE paper, and of what it leaves open
"""
