package lsm

import "sync/atomic"

// A Slot holds the state that readers see. The zero Slot is closed.
type Slot struct{ state atomic.Pointer[State] }

// Acquire returns the state, for the caller to release. It never waits.
func (slot *Slot) Acquire() (*State, error) {
	for {
		s := slot.state.Load()
		if s == nil {
			return nil, ErrClosed
		}
		// A state without holders has already been replaced in the slot.
		if n := s.holders.Load(); n > 0 && s.holders.CompareAndSwap(n, n+1) {
			return s, nil
		}
	}
}

// Peek returns the state, or nil, without holding it: its segments may be unmapped at any moment.
func (slot *Slot) Peek() *State { return slot.state.Load() }

// Put takes over the caller's hold on a state, and releases the one before. Nil closes the slot.
func (slot *Slot) Put(next *State) {
	if old := slot.state.Swap(next); old != nil {
		old.Release()
	}
}
