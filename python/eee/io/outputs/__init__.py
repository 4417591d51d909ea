"""What is written.

guard           no output replaces an input, a calibration or another output
log_file        records of any kind, as JSON Lines or CSV
kinds           their columns and versions
log_reader      reading them again, with log_cells for the values in a CSV
log_repair      making an earlier log ready to be added to
background_log  a log that never holds up a flowgraph
sigmf_writer    recordings, with sigmf_metadata
recorder        a recording with its counts
survey_annotations   a survey's transmissions, as SigMF
mapping         the documents that mapping tools poll, and mapping_server
"""
