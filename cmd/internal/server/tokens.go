package server

type snapshotAnswer struct {
	Snapshot string    `json:"snapshot"`
	Total    int       `json:"total"`
	Lifetime float64   `json:"lifetime_seconds" doc:"How long the token lives after its last use."`
	State    string    `json:"state" doc:"Equal in any process for the same state on disk, and different after a write or merge."`
	Info     indexInfo `json:"info" doc:"The index in that state."`
}

func takeSnapshot(x *exchange) (any, error) {
	if err := x.open(""); err != nil {
		return nil, err
	}
	s, p := x.index.snapshots, x.pin
	if _, err := s.claim(p.token); err != nil {
		return nil, err
	}
	if s.release(p); x.server.config.Private {
		s.hold(p.token, 1)
	}
	return snapshotAnswer{
		Snapshot: p.token, Total: p.Len(), Lifetime: s.ttl.Seconds(), State: p.Fingerprint(), Info: x.index.describe(p.Info()),
	}, nil
}

var releaseFields = []field{{name: "snapshot", kind: textKind, required: true, doc: "A token from the snapshot route."}}

type releaseAnswer struct{}

// releaseSnapshot undoes the hold of takeSnapshot. It ends no token itself, since other callers may
// have the same.
func releaseSnapshot(x *exchange) (any, error) {
	args, err := x.readFields(releaseFields)
	if err != nil {
		return nil, err
	}
	x.index.snapshots.hold(args["snapshot"].(string), -1)
	return releaseAnswer{}, nil
}
