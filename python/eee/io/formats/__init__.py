"""The file formats that are read. A new one is one file here, and one line in `table`.

    table           recognises a file by its content, and opens it
    names           wildcards, and the order of numbered files
    foreign         text and containers that must never be read as raw samples
    quadrature      whether a WAV file's pairs of channels can be I and Q
    start           beginning some seconds in

    sigmf_reader    SigMF, with sigmf_captures, sigmf_spatial and sigmf_station
    frame_files     Heimdall frames
    file_meta       GNU Radio's File Meta Sink
    wav, npy, npz, mat, hdf5, raw, pipe

The readers share:

    recording       what each takes and returns
    datatypes       sample formats
    stored          files in a folder, in an archive or between headers, read alike
    tracks          samples that lie plainly in files
    marks           gaps, times and retunes among them
    arrays          which axis of an array is which
    variables       which of a container's arrays are the samples
"""
