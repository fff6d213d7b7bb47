// Package intern shares one copy of equal values that are too costly to parse or
// to keep for each object. The standard package unique does this only for
// comparable values.
package intern

import (
	"runtime"
	"sync"
	"unique"
	"weak"
)

// Pool forgets a value once nothing else refers to it. The zero Pool is ready
// to use, and is safe for concurrent use.
type Pool[T any] struct{ values sync.Map }

// Get returns the value of this key, and calls build if there is none.
func (p *Pool[T]) Get(key string, build func() *T) *T {
	if stored, found := p.values.Load(key); found {
		if value := stored.(weak.Pointer[T]).Value(); value != nil {
			return value
		}
	}
	value := build()
	pointer := weak.Make(value)
	p.values.Store(key, pointer)
	runtime.AddCleanup(value, func(key string) { p.values.CompareAndDelete(key, pointer) }, key)
	return value
}

// String returns a copy of the text that equal calls share until the next garbage collection.
// That suits texts of which there are few, such as namespaces. For others, keep a [unique.Handle].
func String(text string) string { return unique.Make(text).Value() }
