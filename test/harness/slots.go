package harness

import (
	"strings"
	"sync"
	"testing"
)

// slots limits how many tests run at once.
type slots struct {
	taken   chan struct{}
	holders sync.Map
}

// take waits for a slot, which the test keeps to its end. A test and its
// subtests share one, so that none waits for itself.
func (s *slots) take(t testing.TB) {
	topLevel, _, _ := strings.Cut(t.Name(), "/")
	if _, held := s.holders.LoadOrStore(topLevel, true); held {
		return
	}
	s.taken <- struct{}{}
	t.Cleanup(func() {
		s.holders.Delete(topLevel)
		<-s.taken
	})
}
