path:
  {label: File, dtype: file_save, default: '', check: bool(path)}
overwrite:
  {label: Overwrite, dtype: bool, default: 'False', doc: 'Without it, a file that exists is an error.'}
repeat:
  {label: Repeat, dtype: bool, default: 'False', doc: 'Starts again at the end, after a gap tag.'}
real:
  {label: Samples, dtype: raw, default: 'False', options: ['False', 'True'], option_labels: [I/Q, Real],
   doc: 'Real takes a float stream from each microphone or other real-valued sensor, as an Audio Source gives them.'}
datatype:
  {label: Datatype, dtype: string, default: '', hide: part,
   doc: "Of raw files: cf32 (GNU Radio's File Sink), cu8 (rtl_sdr), cf64, ci32, ci16, ci8, cu32 or cu16; add _be for big-endian. Real types begin with r, as rf32 does."}
variable:
  {label: Variable, dtype: string, default: '', hide: part,
   doc: "The samples' array in a .mat, .npz or HDF5 file that holds several, or I,Q for a pair."}
channel_axis:
  {label: Channel Axis, dtype: raw, default: None, hide: part,
   doc: 'The axis of an array that runs over the channels, where that is ambiguous.'}
