package result

// A Race is what the suites speed, each and filters measure on one data set: whole tasks, under one or more kernels.
type Race struct {
	Set    string `json:"set"`
	Metric string `json:"metric"`
	Rows   int    `json:"rows"`
	Dim    int    `json:"dim"`
	CPU    string `json:"cpu"`

	Builds  []Build  `json:"builds"`
	Timings []Timing `json:"timings"`
	Ratios  []Ratio  `json:"ratios"`
}

// A Timing is one method doing one task.
type Timing struct {
	Task   string `json:"task"`
	Method string `json:"method"`
	Kernel string `json:"kernel,omitempty"` // of rankseek

	Queries int     `json:"queries"` // in one call
	Runs    int     `json:"runs"`
	Seconds float64 `json:"median_seconds"`     // a query
	AtLeast bool    `json:"at_least,omitempty"` // Seconds is a lower bound, which showed that another peer is faster

	Checked int     `json:"checked"` // rows and counts compared with the truth
	Hit     float64 `json:"exact_hit_rate"`
	Refused string  `json:"refused,omitempty"`
}

// A Ratio is one figure of a run divided by another. Its name says which.
type Ratio struct {
	Name   string  `json:"name"`
	Kernel string  `json:"kernel"`
	Value  float64 `json:"value"`
	Detail string  `json:"detail,omitempty"` // such as the peer that was fastest
}
