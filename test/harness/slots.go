package harness

import "testing"

// slots limits how many tests run at once.
type slots chan struct{}

// take waits for a slot, which the test keeps until it ends. Its subtests must use
// Env.Sub, which takes no slot, or they could wait for the one that their parent has.
func (s slots) take(t testing.TB) {
	s <- struct{}{}
	t.Cleanup(func() { <-s })
}
