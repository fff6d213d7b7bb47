package harness

import "testing"

// slots limits how many tests run at once.
type slots chan struct{}

// take waits for a slot, which the test keeps to its end. Its subtests must use
// Env.Sub, or they could wait for their parent's.
func (s slots) take(t testing.TB) {
	s <- struct{}{}
	t.Cleanup(func() { <-s })
}
