label: Count Log
summary: Writes estimates to a file, flushed line by line.
parameters: [{path: {doc: 'CSV if it ends in .csv, else JSON Lines.'}}, overwrite]
inputs: [*estimate_in]
