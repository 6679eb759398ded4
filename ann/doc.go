// Package ann builds, opens, queries and updates an index that returns the exact row at any rank of a similarity
// or ranking order.
//
// Make an index with [Build] or a [Builder], then [Open] it. A [Query] defines an order of the rows, and an [Index]
// or a [Snapshot] of it answers questions about that order:
//
//   - At, Quantile, Page and Around return rows by rank;
//   - Band and Count select rows by score;
//   - Rank says where a known row stands, and Gap where the scores jump;
//   - Estimate returns a row near a rank from a sample alone;
//   - Batch answers many of these in shared passes over the index.
//
// Exact means the same as scoring every stored row in float64 and sorting by score, equal scores by ascending id.
// A score has the same bits on every CPU, with any number of threads, any batch and any seed. Rows and queries are
// first rounded to the stored type: float32, or float64 under [Linear].
//
// Rows may carry an [Attribute] of each of several types, to filter on and to return. [Index.Get] and [Index.List] read
// rows back, [Index.Apply] changes them, and [Index.Backup] copies them while that goes on.
//
// Ranks start at 1, and -1 is the last row. Offsets start at 0.
//
// An Index and a Snapshot are safe for concurrent use. Errors can be told apart with [errors.Is]: see [ErrInvalid].
//
// The method extends "Random-Access Ranked Retrieval and Similarity Search" by Dehghankar, Asudeh, Mittal, Shetiya
// and Das.
package ann
