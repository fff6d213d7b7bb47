package input

import (
	"errors"
	"fmt"
	"io"
	"strings"
)

// The limits of the input. A dump of 150,000 pods, the most that Kubernetes
// supports, is around 1 GiB and under 20 levels deep.
const (
	maxInputBytes  = 16 << 30
	maxObjects     = 2_000_000
	maxObjectBytes = 8 << 20
	maxDepth       = 200
)

var (
	errInputTooLarge  = fmt.Errorf("the input is larger than the limit of %d GiB", maxInputBytes>>30)
	errTooManyObjects = fmt.Errorf("the input holds more than the limit of %d documents and list items", maxObjects)
	errObjectTooLarge = fmt.Errorf(
		"larger than the limit of %d MiB for one object (only a List, as kubectl prints it, may be larger)",
		maxObjectBytes>>20)
	errTooDeep = fmt.Errorf("nested deeper than the limit of %d levels", maxDepth)
	errNotText = errors.New("not UTF-8 or UTF-16 text: save the file as UTF-8")
)

// allowance fails once more than left bytes have been read.
type allowance struct {
	r        io.Reader
	left     *int64
	exceeded error
}

func (a allowance) Read(p []byte) (int, error) {
	if *a.left < 0 {
		return 0, a.exceeded
	}
	n, err := a.r.Read(p[:min(int64(len(p)), *a.left+1)])
	*a.left -= int64(n)
	return n, err
}

// parserGaveUp recognises the YAML and JSON parsers' own, higher, limit on nesting.
func parserGaveUp(err error) bool { return strings.Contains(err.Error(), "exceeded max depth") }

// tooDeep reports whether JSON text nests beyond maxDepth.
func tooDeep(data []byte) bool {
	depth, quoted := 0, false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case c == '"':
			quoted = !quoted
		case quoted:
			if c == '\\' {
				i++
			}
		case c == '{' || c == '[':
			if depth++; depth > maxDepth {
				return true
			}
		case c == '}' || c == ']':
			depth--
		}
	}
	return false
}
