label: Count Log
summary: Writes estimates, bearings, band counts or transmissions to a file, flushed as they come.
parameters: [{path: {doc: 'CSV if it ends in .csv, else JSON Lines. Give each log a file of its own.'}}, overwrite]
inputs:
  - {domain: message, id: estimate, doc: "A counter's estimate, or the bearings, counts or transmissions port of another block."}
  - *station_in
