// Package lsm keeps the rows of an index as immutable segments and a short log, and merges the
// segments as they pile up. It trusts its caller to have checked every record and id.
//
// A [State] is the rows at one moment: for each segment a view (the segment, and a mask of the rows
// that have not been deleted), and last a view of the tail, the rows that are only in the log.
// Readers take the current state from a [Slot], and never wait. A state never changes, and keeps
// its segments mapped for as long as anyone holds it.
//
// One writer makes each next state. The life of a write:
//
//  1. An [Update] collects rows in a spool. If they are many, the spool builds them into segments,
//     while other writes go on. The result is a change.
//  2. The change joins a queue. Whoever gets the writer's turn commits all that are waiting.
//  3. That one copies the state as a draft, and applies the changes: it clears the old rows' bits,
//     and appends to the tail.
//  4. A small draft is made durable by one record in the log. Otherwise comes a checkpoint: the
//     tail becomes a segment, the masks are saved, and a new manifest names them and no log.
//  5. The draft is sealed and put in the slot. Only then is the write acknowledged.
//
// A merge builds from a state that it holds, and takes the turn only to swap its segments in, less
// the rows that were deleted meanwhile.
//
// The invariants:
//
//   - An id is live in at most one row of a state.
//   - The manifest and its log give the state in the slot. Replaying the log is idempotent, so a
//     merge may save masks that already show the log's deletes.
//   - Every record in the log has the manifest's attributes: adding one is a checkpoint.
//   - A file is synced before a manifest names it, and removed only after a durable one does not.
//   - Nothing is changed or acknowledged unless [manifest.Dir.Check] passes.
package lsm
