package ann

// A Filter keeps some of the rows, by id.
type Filter struct{}
