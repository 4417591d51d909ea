"""What is written.

guard         no output replaces an input, a calibration or another output
log_file      records of any kind, as JSON Lines or CSV
count_log     the log of estimates
sigmf_writer  recordings
recorder      a recording with its counts
"""
