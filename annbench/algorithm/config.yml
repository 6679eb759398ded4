float:
  angular: &rankseek
  - name: rankseek
    constructor: Rankseek
    module: ann_benchmarks.algorithms.rankseek
    docker_tag: ann-benchmarks-rankseek
    disabled: false
    base_args: ['@metric']
    run_groups:
      exact:
        args: []
  euclidean: *rankseek
