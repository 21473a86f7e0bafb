# The experiments on why some results differ from the paper's. Its targets are `causes` and `record_causes`.

results: results/causes
record: results/record/causes
track_code: false

causes:  # repetitions, which are the record's first datasets
  empty_graphs: 100
  false_edges: 10
  older_test: 20
