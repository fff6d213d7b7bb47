package cache

import (
	"sync/atomic"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	toolscache "k8s.io/client-go/tools/cache"
)

// trimmedObject is what is kept in place of a whole object.
type trimmedObject interface {
	runtime.Object
	identified
}

// trimmingStore passes a reflector's changes straight on. It remembers the trimmed objects
// only to tell which a new list no longer has. It goes by their UIDs, which cost no memory of
// their own: client-go's store takes more for a pod's key than the ledger does for the pod.
//
// Only the reflector's goroutine may call it, except for HasSynced.
type trimmingStore[Whole runtime.Object, Trimmed trimmedObject] struct {
	trim        func(Whole) Trimmed
	set, remove func(Trimmed)

	known  map[types.UID]Trimmed
	synced atomic.Bool
}

// HasSynced reports whether all of the first list has been passed on.
func (s *trimmingStore[Whole, Trimmed]) HasSynced() bool { return s.synced.Load() }

// Transformer lets the reflector trim each object of a streamed list as it arrives.
func (s *trimmingStore[Whole, Trimmed]) Transformer() toolscache.TransformFunc {
	return func(object any) (any, error) { return s.trimmed(object), nil }
}

func (s *trimmingStore[Whole, Trimmed]) trimmed(object any) Trimmed {
	if whole, isWhole := object.(Whole); isWhole {
		return s.trim(whole)
	}
	return object.(Trimmed)
}

func (s *trimmingStore[Whole, Trimmed]) Add(object any) error { return s.Update(object) }

func (s *trimmingStore[Whole, Trimmed]) Update(object any) error {
	current := s.trimmed(object)
	s.known[current.GetUID()] = current
	s.set(current)
	return nil
}

func (s *trimmingStore[Whole, Trimmed]) Delete(object any) error {
	last := s.trimmed(object)
	delete(s.known, last.GetUID())
	s.remove(last)
	return nil
}

// Replace is the reflector's first call. It passes on deletions first, because a
// re-created object has the name of one that is gone.
func (s *trimmingStore[Whole, Trimmed]) Replace(objects []any, _ string) error {
	before, listed := s.known, make([]Trimmed, len(objects))
	s.known = make(map[types.UID]Trimmed, len(objects))
	for i, object := range objects {
		listed[i] = s.trimmed(object)
		s.known[listed[i].GetUID()] = listed[i]
	}
	for uid, last := range before {
		if _, remains := s.known[uid]; !remains {
			s.remove(last)
		}
	}
	for _, current := range listed {
		s.set(current)
	}
	s.synced.Store(true)
	return nil
}

func (*trimmingStore[Whole, Trimmed]) Resync() error { return nil }
