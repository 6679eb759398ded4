// Package result is the content of results.json.
package result

// Format is the version of the file's layout.
const Format = 1

// Results holds one run, or several joined.
type Results struct {
	Format   int       `json:"format"`
	Runs     []Run     `json:"runs"`
	Sets     []Set     `json:"sets,omitempty"`
	Races    []Race    `json:"races,omitempty"`
	Sections []Section `json:"sections,omitempty"` // what the paper's experiments found
}

// A Run says how, when and where figures were measured.
type Run struct {
	Command string `json:"command"`
	Started string `json:"started"`
	Machine string `json:"machine"`
}

// A Set holds the measurements on one data set.
type Set struct {
	Name     string  `json:"name"`
	Metric   string  `json:"metric"`
	Rows     int     `json:"rows"`
	Dim      int     `json:"dim"`
	RawBytes int64   `json:"raw_bytes"`
	Threads  int     `json:"threads"` // of the methods' cells
	Eps      float64 `json:"eps"`
	Kernel   string  `json:"kernel"`
	CPU      string  `json:"cpu,omitempty"`

	// Bandwidth is the bytes a second that one and two threads read from memory.
	Bandwidth [2]float64 `json:"memory_bytes_per_second"`

	Builds []Build `json:"builds"`
	Cells  []Cell  `json:"cells"`
	TopK   []TopK  `json:"top_k,omitempty"`
	Ratios []Ratio `json:"ratios,omitempty"`
}

// A Build is what it cost to prepare a method.
type Build struct {
	Method    string  `json:"method"`
	Kind      string  `json:"kind"`
	Peer      bool    `json:"peer,omitempty"`
	Settings  string  `json:"settings,omitempty"`
	Threads   int     `json:"threads"`
	Seconds   float64 `json:"seconds"`
	Bytes     int64   `json:"index_bytes"`
	PeakBytes int64   `json:"peak_bytes"` // growth of resident memory during the build; 0 if unknown
	Refused   string  `json:"refused,omitempty"`
}

// A Work is what a cell's queries do.
type Work string

// The kinds of work. All but the first two are measured for rankseek alone.
const (
	Single     Work = "single"
	Batch      Work = "batch"
	Page       Work = "page"
	Estimate   Work = "estimate"
	TwoThreads Work = "two-threads"
)

// A Cell is one method doing one kind of work at one rank. Times are seconds per query.
type Cell struct {
	Method  string `json:"method"`
	Work    Work   `json:"work"`
	Rank    int    `json:"rank"`
	Label   string `json:"rank_label"` // such as n/2
	Threads int    `json:"threads"`

	Queries   int     `json:"queries"` // timed; of a batch, its size
	Median    float64 `json:"median_seconds"`
	P99       float64 `json:"p99_seconds"` // the slowest when there are under 100 timings
	PerSecond float64 `json:"queries_per_second"`
	BytesRead float64 `json:"bytes_read,omitempty"` // mean per query

	Checked int     `json:"checked"` // answers compared with the ground truth
	Hit     float64 `json:"exact_hit_rate"`
	Recall  float64 `json:"recall"`
	Refused string  `json:"refused,omitempty"`
}

// A TopK is a method's recall of the K nearest rows by the rule of ann-benchmarks.
type TopK struct {
	Method string  `json:"method"`
	K      int     `json:"k"`
	Recall float64 `json:"recall"`
}

// Cell returns a measured cell, or nil if it was refused or not run.
func (s *Set) Cell(method string, work Work, rank int) *Cell {
	for i := range s.Cells {
		if c := &s.Cells[i]; c.Method == method && c.Work == work && c.Rank == rank && c.Queries > 0 {
			return c
		}
	}
	return nil
}

// Build returns a finished build, or nil.
func (s *Set) Build(method string) *Build {
	for i := range s.Builds {
		if b := &s.Builds[i]; b.Method == method && b.Refused == "" {
			return b
		}
	}
	return nil
}
